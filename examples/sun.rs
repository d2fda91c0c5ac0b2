//! Gives each roof its hours of sun on one day, stores them on the faces, and exports them.
//!
//! `cargo run --example sun -- [MODEL [OUT.city.json [LATITUDE [DAY_OF_THE_YEAR]]]]`

use std::collections::HashMap;

use serde_json::json;
use topostore::{Attributes, ExportOptions, FaceId, Filter, ImportOptions, Layer, Ray, Store};

const STEPS_PER_HOUR: u32 = 4;

/// The middle of a triangle of a roof.
struct Spot {
    face: FaceId,
    point: [f64; 3],
    normal: [f64; 3],
    area: f64,
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// East, north and up, at an hour of solar time. The declination is by Cooper's formula.
fn to_the_sun(latitude: f64, day: f64, hour: f64) -> [f64; 3] {
    let declination = 23.45 * (360.0 * (284.0 + day) / 365.0).to_radians().sin();
    let (above_equator, from_axis) = declination.to_radians().sin_cos();
    let (westwards, outwards) = (15.0 * (hour - 12.0)).to_radians().sin_cos();
    let (sine, cosine) = latitude.to_radians().sin_cos();
    let outwards = outwards * from_axis;
    [-westwards * from_axis, cosine * above_equator - sine * outwards, sine * above_equator + cosine * outwards]
}

/// Those of all faces of buildings that look upwards, and the metres in a unit of the layer.
fn roof_spots(city: &Layer) -> topostore::Result<(Vec<Spot>, [f64; 3])> {
    let (mut spots, mut scale) = (Vec::new(), [1.0; 3]);
    city.meshes(&Filter::default().condition("type=Building".parse()?), |mesh| {
        scale = mesh.scale;
        for (triangle, face) in mesh.triangles.iter().zip(&mesh.faces) {
            let [a, b, c] = triangle.map(|vertex| mesh.positions[vertex as usize].map(f64::from));
            let normal = mesh.normals[triangle[0] as usize].map(f64::from);
            if normal[2] > 0.2 {
                let point = [0, 1, 2].map(|axis| mesh.origin[axis] + (a[axis] + b[axis] + c[axis]) / 3.0 / scale[axis]);
                let on_the_map = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).abs() / 2.0;
                spots.push(Spot { face: *face, point, normal, area: on_the_map / normal[2] });
            }
        }
        Ok::<_, topostore::Error>(())
    })?;
    Ok((spots, scale))
}

#[derive(Default)]
struct Roof {
    area: f64,
    /// Square metres times hours.
    lit: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |place: usize, usual: &str| std::env::args().nth(place).unwrap_or(usual.into());
    let (model, out) = (argument(1, "samples/town.city.json"), argument(2, "sun.city.json"));
    let (latitude, day) = (argument(3, "52").parse()?, argument(4, "80").parse()?);

    let store = Store::options().temporary()?;
    store.import(&[model], &ImportOptions::default().layer("city"))?;
    let city = store.read()?.layer("city")?;
    let (spots, scale) = roof_spots(&city)?;
    let mut roofs = HashMap::<FaceId, Roof>::new();
    spots.iter().for_each(|spot| roofs.entry(spot.face).or_default().area += spot.area);

    let caster = city.raycaster()?;
    let hours = (0..24 * STEPS_PER_HOUR).map(|step| (f64::from(step) + 0.5) / f64::from(STEPS_PER_HOUR));
    for sun in hours.map(|hour| to_the_sun(latitude, day, hour)).filter(|sun| sun[2] > 0.0) {
        let facing = Vec::from_iter(spots.iter().filter(|spot| dot(spot.normal, sun) > 0.0));
        let direction = [0, 1, 2].map(|axis| sun[axis] / scale[axis]);
        let rays = facing.iter().map(|spot| Ok(Ray::towards(spot.point, direction)?.leaving(spot.face)));
        let are_lit = caster.is_each_free(&rays.collect::<topostore::Result<Vec<_>>>()?)?;
        for (spot, _) in facing.into_iter().zip(are_lit).filter(|(_, is_lit)| *is_lit) {
            roofs.entry(spot.face).or_default().lit += spot.area / f64::from(STEPS_PER_HOUR);
        }
    }

    let mut change = store.write()?;
    for (face, roof) in roofs.iter().filter(|(_, roof)| roof.area > 0.0) {
        let hours = (100.0 * roof.lit / roof.area).round() / 100.0;
        change.set_attributes(*face, &Attributes::new(&json!({"sunHours": hours}))?)?;
    }
    change.commit()?;
    store.read()?.layer("city")?.export(&out, &ExportOptions::default())?;

    let (area, lit) = roofs.values().fold((0.0, 0.0), |(area, lit), roof| (area + roof.area, lit + roof.lit));
    println!(
        "{} roofs of {area:.0} m² have {:.1} hours of sun on average; see `sunHours` in {out}",
        roofs.len(),
        lit / area
    );
    Ok(())
}
