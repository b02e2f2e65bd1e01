const SPACER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/spacer.stl"));

fn main() {
    println!("the spacer has {} triangles", (SPACER.len() - 84) / 50);
}
