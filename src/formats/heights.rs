//! Reads a PNG picture as heights from 0 for black to 1 for white, in rows from the top.
//!
//! A colour's height is its luma by ITU-R BT.709, and what is transparent is low.

use std::io::Cursor;

use png::{BitDepth, Decoder, Limits, Transformations};

use super::{Parsed, Unreadable};

const MAX_PIXELS: u64 = 10_000_000;
/// Four channels of 16 bits.
const MAX_BYTES_PER_PIXEL: usize = 8;
/// The shares of red and of blue in luma.
const RED: f64 = 0.2126;
const BLUE: f64 = 0.0722;

pub fn parse(bytes: &[u8]) -> Parsed<Vec<Vec<f64>>> {
    if !bytes.starts_with(b"\x89PNG") {
        return Err(Unreadable::new("it is not a PNG picture"));
    }
    let damaged = |error: png::DecodingError| Unreadable::new(format!("it is damaged or cut short: {error}"));
    let limits = Limits { bytes: MAX_PIXELS as usize * MAX_BYTES_PER_PIXEL };
    let mut decoder = Decoder::new_with_limits(Cursor::new(bytes), limits);
    decoder.set_transformations(Transformations::EXPAND);
    let (width, height) = decoder.read_header_info().map_err(damaged)?.size();
    if u64::from(width) * u64::from(height) > MAX_PIXELS {
        return Err(Unreadable::new(format!(
            "it has {width} × {height} pixels, which is more than {MAX_PIXELS}"
        )));
    }
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(damaged)?;
    let size = if frame.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    let channels = frame.color_type.samples();
    let brightness = |pixel: &[u8]| {
        let share = |channel: usize| match pixel[channel * size..][..size] {
            [high, low] => f64::from(u16::from_be_bytes([high, low])) / f64::from(u16::MAX),
            _ => f64::from(pixel[channel]) / f64::from(u8::MAX),
        };
        // Taken from green, so that a grey is exact.
        let luma = match channels {
            1 | 2 => share(0),
            _ => share(1) + RED * (share(0) - share(1)) + BLUE * (share(2) - share(1)),
        };
        if channels.is_multiple_of(2) { luma * share(channels - 1) } else { luma }
    };
    let rows = pixels[..frame.buffer_size()].chunks(frame.line_size);
    Ok(rows.map(|row| row.chunks(size * channels).map(brightness).collect()).collect())
}
