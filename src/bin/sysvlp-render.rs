//! Draws pages of a PDF for `lprender`, in far less time than Ghostscript takes to start.
//!
//! It answers on standard error with the number of pages, and then with each page's box. Each line
//! of its input gives a picture's size in dots, and for each page on it the index and a matrix; it
//! writes that picture as PGM. It fails at any doubt, and Ghostscript then has the last word.
//!
//! It is an executable of its own because its size would slow the start of every command.

use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::Arc;

use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_interpret::font::FontQuery;
use hayro::hayro_syntax::object::{Object, Stream};
use hayro::hayro_syntax::page::{Page, Rotation};
use hayro::hayro_syntax::{Filter, Pdf};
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
    pdf.objects().into_iter().filter_map(Object::into_stream).try_for_each(|it| check(&it))?;
    let pages = pdf.pages();
    let boxes: String = pages.iter().map(describe).collect();
    io::stderr().write_all(format!("{ANSWER}{}\n{boxes}", pages.len()).as_bytes())?;
    let (cache, mut canvas) = (RenderCache::new(), Canvas::new(1, 1));
    // Standard output would look through each picture for line ends.
    let mut output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    for line in io::stdin().lines() {
        let numbers =
            line?.split(' ').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
        draw(pages, &cache, &numbers, &mut canvas)?;
        output.write_all(&canvas.picture)?;
        eprintln!("{ANSWER}");
    }
    Ok(())
}

/// The interpreter would draw what it can of a damaged stream, and say nothing.
fn check(stream: &Stream) -> Result<()> {
    let raw = stream.raw_data();
    let compressed = match stream.filters()[..] {
        [Filter::FlateDecode, ..] => raw,
        [Filter::Ascii85Decode, Filter::FlateDecode, ..] => from_ascii85(&raw).into(),
        _ => return Ok(()),
    };
    Ok(io::copy(&mut flate2::bufread::ZlibDecoder::new(&compressed[..]), &mut io::sink())
        .map(drop)?)
}

fn from_ascii85(text: &[u8]) -> Vec<u8> {
    let coded = text.iter().take_while(|it| **it != b'~').filter(|it| it.is_ascii_graphic());
    let digits: Vec<u8> = coded
        .flat_map(|it| if *it == b'z' { b"!!!!!" } else { std::slice::from_ref(it) })
        .copied()
        .collect();
    let group = |digits: &[u8]| {
        let digit = |at| u32::from(digits.get(at).unwrap_or(&b'u') - b'!');
        let number =
            (0..5).fold(0u32, |number, at| number.wrapping_mul(85).wrapping_add(digit(at)));
        number.to_be_bytes().into_iter().take(digits.len() - 1)
    };
    digits.chunks(5).flat_map(group).collect()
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

/// The memory for one picture, which the next of its size uses again.
struct Canvas {
    context: RenderContext,
    pixmap: Pixmap,
    picture: Vec<u8>,
}

impl Canvas {
    fn new(width: u16, height: u16) -> Self {
        Self {
            context: RenderContext::new(width, height),
            pixmap: Pixmap::new(width, height),
            picture: Vec::new(),
        }
    }
}

fn draw<'a>(
    pages: &'a [Page<'a>],
    cache: &RenderCache<'a>,
    numbers: &[f64],
    canvas: &mut Canvas,
) -> Result<()> {
    let [width, height, placed @ ..] = numbers else { return Err("A line has no size.".into()) };
    let (width, height) = (u16::try_from(*width as u64)?, u16::try_from(*height as u64)?);
    if (canvas.context.width(), canvas.context.height()) != (width, height) {
        *canvas = Canvas::new(width, height);
    }
    let Canvas { context, pixmap, picture } = canvas;
    context.reset();
    for &[index, a, b, c, d, e, f] in placed.as_chunks().0 {
        let page = pages.get(index as usize).ok_or("There is no such page.")?;
        page.page_stream().ok_or("A page can't be read.")?;
        let top_down = Affine::new([a, -b, c, -d, e, f64::from(height) - f]);
        hayro::render_into(page, cache, &settings(), &RenderSettings::default(), context, top_down);
    }
    context.flush();
    let on_white = RasterizerSettings { target_init: TargetInit::Clear(WHITE), ..<_>::default() };
    context.render_with(&mut *pixmap, &mut Resources::default(), on_white);
    picture.clear();
    write!(picture, "P5\n{width} {height}\n255\n")?;
    let grey = |dot: &[u8; 4]| {
        let colours = u32::from_le_bytes(*dot);
        ((77 * (colours & 255) + 151 * (colours >> 8 & 255) + 28 * (colours >> 16 & 255)) >> 8)
            as u8
    };
    picture.extend(pixmap.data_as_u8_slice().as_chunks().0.iter().map(grey));
    Ok(())
}
