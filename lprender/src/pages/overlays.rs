//! A form's overlays: opened, and drawn once for a printer that keeps them.

use std::io::{self, Read};

use super::document::Document;
use super::drawing::{Canvas, Drawing, each_bitmap};
use crate::fonts::Bitmap;
use crate::job::Overlay;
use crate::measure::{Matrix, Paper};
use crate::streams::ScratchFile;

fn open(pdf: &ScratchFile, device: &[String]) -> io::Result<Drawing> {
    Drawing::open(pdf, device, std::iter::empty())
}

pub fn read_overlay(content: &[u8]) -> io::Result<Overlay> {
    let file = Document::of_pdf(&ScratchFile::of(content)?)?.file;
    Ok(Overlay { page: open(&file, &["-dNODISPLAY".into()])?.pages[0], file })
}

/// The part of the sheet, as it is read, that lies between two margins of `edge` points.
pub fn overlay_as_bitmap(
    overlay: &Overlay,
    (paper, is_landscape): (Paper, bool),
    edge: f64,
    dots_per_inch: u32,
) -> io::Result<Bitmap> {
    let (width, height) = paper.turned(is_landscape);
    let to_be_read =
        if is_landscape { Matrix([0.0, -1.0, 1.0, 0.0, 0.0, height]) } else { Matrix::NONE };
    let matrix = overlay.page.under(paper).then(to_be_read).then(Matrix::shift(-edge, 0.0));
    let canvas = Canvas::of(Paper { width: width - 2.0 * edge, height }, overlay.page, matrix);
    let (device, mut bitmap) =
        (["-sDEVICE=pbmraw".into(), format!("-r{dots_per_inch}")], Bitmap::default());
    open(&overlay.file, &device)?.draw(&[canvas], |input| {
        each_bitmap(input, 1, |page| {
            std::mem::swap(&mut bitmap, page);
            Ok(())
        })
    })?;
    Ok(bitmap)
}

pub fn overlay_as_eps(overlay: &Overlay, paper: Paper) -> io::Result<Vec<u8>> {
    let device = ["-sDEVICE=eps2write", "-r600", "-dCompressPages=false"].map(String::from);
    let (canvas, mut eps) =
        (Canvas::of(paper, overlay.page, overlay.page.under(paper)), Vec::new());
    open(&overlay.file, &device)?.draw(&[canvas], |input| input.read_to_end(&mut eps).map(drop))?;
    Ok(eps)
}
