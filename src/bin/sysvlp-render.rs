//! Draws pages of a PDF for `lprender`, in far less time than Ghostscript takes to start.
//!
//! It answers on standard error with the number of pages, and then with each page's box. Each line
//! of its input gives a picture's size in dots, and for each page on it the index and a matrix; it
//! writes that picture as PGM. It fails at any doubt, and Ghostscript then has the last word.
//!
//! It is an executable of its own because its size would slow the start of every command.

use std::error::Error;
use std::io::{self, Write};
use std::sync::Arc;

use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_interpret::font::FontQuery;
use hayro::hayro_syntax::Pdf;
use hayro::hayro_syntax::page::{Page, Rotation};
use hayro::kurbo::Affine;
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::vello_cpu::{Pixmap, RasterizerSettings, RenderContext, Resources, TargetInit};
use hayro::{RenderCache, RenderSettings};
use liblp::progress::ANSWER;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() {
    if let Err(error) = run() {
        give_up(error);
    }
}

fn give_up(why: impl std::fmt::Display) -> ! {
    eprintln!("sysvlp-render: {why}");
    std::process::exit(1)
}

fn run() -> Result<()> {
    let path = std::env::args_os().nth(1).ok_or("This is a helper of lprender; see its manual.")?;
    let pdf = Pdf::new(std::fs::read(path)?).map_err(|error| format!("{error:?}"))?;
    let pages = pdf.pages();
    let boxes: String = pages.iter().map(describe).collect();
    io::stderr().write_all(format!("{ANSWER}{}\n{boxes}", pages.len()).as_bytes())?;
    let cache = RenderCache::new();
    for line in io::stdin().lines() {
        let numbers =
            line?.split(' ').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
        io::stdout().write_all(&draw(pages, &cache, &numbers)?)?;
        io::stdout().flush()?;
        eprintln!("{ANSWER}");
    }
    Ok(())
}

/// Its left, bottom, right and top, its turn, its unit, and no transparency that needs setting up.
fn describe(page: &Page) -> String {
    let degrees = match page.rotation() {
        Rotation::None => 0,
        Rotation::Horizontal => 90,
        Rotation::Flipped => 180,
        Rotation::FlippedHorizontal => 270,
    };
    let (bounds, unit) =
        (page.intersected_crop_box(), page.raw().get::<f64>(&b"UserUnit"[..]).unwrap_or(1.0));
    format!("{ANSWER}{} {} {} {} {degrees} {unit} 0\n", bounds.x0, bounds.y0, bounds.x1, bounds.y1)
}

fn settings() -> InterpreterSettings {
    InterpreterSettings {
        font_resolver: Arc::new(|query| match query {
            FontQuery::Standard(font) => Some(font.get_font_data()),
            FontQuery::Fallback(_) => give_up("A font is not in the document."),
        }),
        warning_sink: Arc::new(|warning| give_up(format_args!("{warning:?}"))),
        ..InterpreterSettings::default()
    }
}

fn draw<'a>(pages: &'a [Page<'a>], cache: &RenderCache<'a>, numbers: &[f64]) -> Result<Vec<u8>> {
    let [width, height, placed @ ..] = numbers else { return Err("A line has no size.".into()) };
    let (width, height) = (u16::try_from(*width as u64)?, u16::try_from(*height as u64)?);
    let mut context = RenderContext::new(width, height);
    for &[index, a, b, c, d, e, f] in placed.as_chunks().0 {
        let page = pages.get(index as usize).ok_or("There is no such page.")?;
        page.page_stream().ok_or("A page can't be read.")?;
        let top_down = Affine::new([a, -b, c, -d, e, f64::from(height) - f]);
        hayro::render_into(
            page,
            cache,
            &settings(),
            &RenderSettings::default(),
            &mut context,
            top_down,
        );
    }
    context.flush();
    let mut pixmap = Pixmap::new(width, height);
    let on_white = RasterizerSettings { target_init: TargetInit::Clear(WHITE), ..<_>::default() };
    context.render_with(&mut pixmap, &mut Resources::default(), on_white);
    let mut picture = format!("P5\n{width} {height}\n255\n").into_bytes();
    let grey = |[red, green, blue, _]: [u16; 4]| ((77 * red + 151 * green + 28 * blue) >> 8) as u8;
    picture
        .extend(pixmap.data_as_u8_slice().as_chunks().0.iter().map(|dot| grey(dot.map(u16::from))));
    Ok(picture)
}
