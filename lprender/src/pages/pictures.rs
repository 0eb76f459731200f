//! PNG, JPEG and TIFF pictures, and rasters, as the pages of a PDF.

use std::fmt::Display;
use std::io::{self, BufReader, Read};

use liblp::Problem;
use lpfilter::detect::Data;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::interpreter::MOST_PAGES;
use super::picture_pdf::{Pdf, Picture};
use super::rasters;
use super::tiff_tags::{self, MOST_BYTES};
use crate::streams::ScratchFile;

fn damaged(why: impl Display) -> io::Error {
    let cause = format!("The picture is damaged, too large or of a rare kind ({why}).");
    io::Error::other(Problem::new(cause, "Save it anew as PNG or JPEG, or as a PDF."))
}

/// Shows the paper through what is transparent. The last of each dot's samples is its opacity.
fn on_white(samples: &[u8], colours: usize) -> Vec<u8> {
    let blend = |dot: &[u8], at: usize| {
        (255 - (255 - u32::from(dot[at])) * u32::from(dot[colours]) / 255) as u8
    };
    samples
        .chunks_exact(colours + 1)
        .flat_map(|dot| (0..colours).map(move |at| blend(dot, at)))
        .collect()
}

fn png(source: &ScratchFile) -> io::Result<Picture> {
    let mut decoder = png::Decoder::new_with_limits(
        BufReader::new(source.for_child()?),
        png::Limits { bytes: MOST_BYTES },
    );
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(damaged)?;
    let size = reader.output_buffer_size().filter(|size| *size <= MOST_BYTES);
    let mut data = vec![0; size.ok_or_else(|| damaged("over 512 MiB of dots"))?];
    let frame = reader.next_frame(&mut data).map_err(damaged)?;
    let samples = frame.color_type.samples();
    let colours = if samples < 3 { 1 } else { 3 };
    let density = reader.info().pixel_dims.filter(|it| it.unit == png::Unit::Meter);
    Ok(Picture {
        width: frame.width,
        height: frame.height,
        dots_per_inch: density.map(|it| (f64::from(it.xppu) * 0.0254, f64::from(it.yppu) * 0.0254)),
        orientation: 1,
        colours,
        bits: 8,
        coding: "",
        data: if samples > colours { on_white(&data, colours) } else { data },
    })
}

/// Only its headers are read here; Ghostscript decodes it.
fn jpeg(source: &ScratchFile) -> io::Result<Picture> {
    let mut data = Vec::new();
    source.part(0..MOST_BYTES as u64).read_to_end(&mut data)?;
    let mut picture = Picture {
        width: 0,
        height: 0,
        dots_per_inch: None,
        orientation: 1,
        colours: 0,
        bits: 8,
        coding: "/Filter /DCTDecode",
        data: Vec::new(),
    };
    let (mut rest, word) =
        (data.get(2..).unwrap_or_default(), |high, low| u16::from_be_bytes([high, low]));
    while let [0xff, marker, high, low, ..] = *rest {
        let length = if marker == 0xff { 1 } else { 2 + usize::from(word(high, low)) };
        match (marker, rest.get(4..length).unwrap_or_default()) {
            (0xda, _) => break,
            (0xe0, &[b'J', b'F', b'I', b'F', _, _, _, unit @ 1..=2, a, b, c, d, ..]) => {
                let per_inch = |dots: u16| f64::from(dots) * if unit == 2 { 2.54 } else { 1.0 };
                picture.dots_per_inch = Some((per_inch(word(a, b)), per_inch(word(c, d))));
            }
            (0xe1, [b'E', b'x', b'i', b'f', _, _, exif @ ..]) => {
                picture.orientation = tiff_tags::orientation(exif).unwrap_or(1)
            }
            (0xc0..=0xc2, &[8, a, b, c, d, colours @ (1 | 3 | 4), ..]) => {
                (picture.height, picture.width) = (word(a, b).into(), word(c, d).into());
                picture.colours = colours.into();
            }
            _ => {}
        }
        rest = rest.get(length..).unwrap_or_default();
    }
    if picture.colours == 0 || memchr::memmem::find(rest, b"\xff\xd9").is_none() {
        return Err(damaged("it has no header, or no end"));
    }
    if picture.colours == 4 {
        // Adobe's programs, which make nearly all of these, store the inks inverted.
        picture.coding = "/Filter /DCTDecode /Decode [1 0 1 0 1 0 1 0]";
    }
    Ok(Picture { data, ..picture })
}

fn tiff_page(decoder: &mut Decoder<io::Cursor<Vec<u8>>>) -> io::Result<Picture> {
    use tiff::ColorType::{CMYK, Gray, GrayA, RGB, RGBA, YCbCr};
    let (width, height) = decoder.dimensions().map_err(damaged)?;
    let kind = decoder.colortype().map_err(damaged)?;
    let mut number = |tag| match decoder.find_tag(tag).ok()?? {
        Value::Rational(above, below) => Some(f64::from(above) / f64::from(below)),
        other => other.into_u32().ok().map(f64::from),
    };
    let per_inch = match number(Tag::ResolutionUnit) {
        Some(1.0) => 0.0,
        Some(3.0) => 2.54,
        _ => 1.0,
    };
    let dots_per_inch = number(Tag::XResolution)
        .zip(number(Tag::YResolution))
        .map(|(x, y)| (x * per_inch, y * per_inch));
    let orientation = number(Tag::Orientation).map_or(1, |it| it as u32);
    let mut data = match decoder.read_image().map_err(damaged)? {
        DecodingResult::U8(data) => data,
        DecodingResult::U16(data) => data.iter().map(|sample| (sample >> 8) as u8).collect(),
        _ => return Err(damaged("its samples are not whole numbers")),
    };
    let palette = decoder.find_tag_unsigned_vec::<u16>(Tag::ColorMap).ok().flatten();
    let (colours, bits) = match kind {
        Gray(bits) if let Some(palette) = palette => {
            let colours = tiff_tags::look_up(&data, (width as usize, bits.into()), &palette);
            data = colours.ok_or_else(|| damaged("its palette"))?;
            (3, 8)
        }
        Gray(bits) => (1, bits.min(8)),
        GrayA(8..) => (1, 8),
        RGB(8..) | RGBA(8..) | YCbCr(8) => (3, 8),
        CMYK(8..) => (4, 8),
        other => return Err(damaged(format_args!("{other:?}"))),
    };
    match kind {
        GrayA(_) | RGBA(_) => data = on_white(&data, colours),
        YCbCr(_) => data.as_chunks_mut().0.iter_mut().for_each(|dot: &mut [u8; 3]| {
            let [y, blue, red] =
                [f32::from(dot[0]), f32::from(dot[1]) - 128.0, f32::from(dot[2]) - 128.0];
            *dot = [y + 1.402 * red, y - 0.344 * blue - 0.714 * red, y + 1.772 * blue]
                .map(|it| it as u8);
        }),
        _ => {}
    }
    Ok(Picture { width, height, dots_per_inch, orientation, colours, bits, coding: "", data })
}

pub fn to_pdf(
    data: Data,
    source: &ScratchFile,
    usual_dots_per_inch: f64,
) -> io::Result<ScratchFile> {
    let mut file = ScratchFile::new()?;
    let mut pdf = Pdf::new(&mut file, usual_dots_per_inch)?;
    match data {
        Data::Png => pdf.page(&png(source)?)?,
        Data::Jpeg => pdf.page(&jpeg(source)?)?,
        Data::Pwg | Data::Urf => rasters::read(BufReader::new(source.whole()), |it| pdf.page(&it))?,
        _ => {
            let mut limits = Limits::default();
            (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
                (MOST_BYTES, MOST_BYTES);
            let mut bytes = Vec::new();
            source.part(0..MOST_BYTES as u64).read_to_end(&mut bytes)?;
            tiff_tags::mark_palettes_as_grey(&mut bytes);
            let mut decoder =
                Decoder::new(io::Cursor::new(bytes)).map_err(damaged)?.with_limits(limits);
            for _ in 0..=MOST_PAGES {
                pdf.page(&tiff_page(&mut decoder)?)?;
                if !decoder.more_images() {
                    break;
                }
                decoder.next_image().map_err(damaged)?;
            }
        }
    }
    pdf.finish().map(|()| file)
}
