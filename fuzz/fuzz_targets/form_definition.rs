#![no_main]

use liblp::Name;
use liblp::form::Form;
use lpforms::definition::{apply, render};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut form, mut again) = (Form::new(Name::fixed("f")), Form::new(Name::fixed("f")));
    if let Ok(parsed) = apply(&mut form, bytes, "fuzz") {
        let listed = apply(&mut again, &render(&form, parsed.pattern.as_ref()), "listing").unwrap();
        assert_eq!((again.layout(), listed.pattern), (form.layout(), parsed.pattern));
    }
});
