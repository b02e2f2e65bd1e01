//! Draws a model to PNG.
//!
//! The projection is parallel, and each pixel is nine samples. Only IEEE arithmetic and `libm` are used, and
//! each band of the picture is drawn alone, so the bytes are the same everywhere. Of see-through faces only
//! the nearest is drawn.

mod camera;
mod caption;
mod light;
mod paint;
mod raster;
mod sky;

pub use camera::View;

use super::Display;
use crate::diagnostic::rounded;
use camera::Camera;
use paint::Painter;
use sky::Sky;

pub struct Look {
    pub size: [usize; 2],
    pub view: View,
    /// Whether the top, front and right views are shown as well.
    pub is_sheet: bool,
    pub is_wireframe: bool,
}

/// Rows of sRGB pixels.
struct Image {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

pub fn render(display: &Display, look: &Look) -> Vec<u8> {
    let sky = Sky::new(display);
    let draw = |camera: Camera| Painter::new(display, &sky, camera, look.is_wireframe).image();
    let image = if look.is_sheet {
        sheet(display, look, draw)
    } else {
        draw(Camera::framing(display, look.view, look.size))
    };
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, look.size[0] as u32, look.size[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    let written =
        encoder.write_header().and_then(|mut writer| writer.write_image_data(image.pixels.as_flattened()));
    written.expect("writing to memory cannot fail");
    bytes
}

/// A third-angle drawing: its three square views have one scale.
fn sheet(display: &Display, look: &Look, draw: impl Fn(Camera) -> Image) -> Image {
    const RULE: [u8; 3] = [214, 219, 226];
    let ([width, height], size) = (look.size, display.size.map(rounded));
    let (panel, mut whole) =
        (look.size.map(|side| (side - 1) / 2), Image { width, pixels: vec![RULE; width * height] });
    let square = [("top", [0, 1], [0, 0]), ("front", [0, 2], [0, 1]), ("right", [1, 2], [1, 1])].map(
        |(name, [across, up], place)| {
            let camera = Camera::framing(display, View::named(name).unwrap_or(look.view), panel);
            (camera, format!("{name}   {} × {} mm", size[across], size[up]), place)
        },
    );
    let scale = square.iter().map(|(camera, ..)| camera.scale).fold(f64::INFINITY, f64::min);
    let square = square.map(|(camera, text, place)| (Camera { scale: 0.92 * scale, ..camera }, text, place));
    for (camera, text, [column, row]) in
        square.into_iter().chain([(Camera::framing(display, look.view, panel), String::new(), [1, 0])])
    {
        let mut image = draw(camera);
        caption::write(&mut image, &text, panel[1] as f64 / 32.0);
        for (y, line) in image.pixels.chunks(panel[0]).enumerate() {
            let start = (y + row * (height - panel[1])) * width + column * (width - panel[0]);
            whole.pixels[start..start + panel[0]].copy_from_slice(line);
        }
    }
    whole
}
