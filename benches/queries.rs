//! What an application asks: a first answer in a large city, measures, a batch from arrays, and how soon a call stops.
//!
//! With the arguments `rays FILE FOLDER`, it is topostore's side of `tools/compare_embree.py`.

#![cfg_attr(not(unix), allow(unused))]

#[cfg(unix)]
#[path = "support/command.rs"]
mod command;
#[allow(dead_code, reason = "the benchmarks share it")]
mod support;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use topostore::{
    Error, ErrorKind, ExportOptions, Feature, Filter, Format, GeometryKind, ImportOptions, Job, JoinOptions, Layer,
    NewFeature, NewGeometry, Options, Ray, RepairOptions, Result, Store, Strategy, Tolerances,
};

const BUDGET: &str = "--memory=128M";
const RAYS: usize = 1_000_000;

fn options() -> Options {
    Store::options().memory(128 << 20)
}

fn into(layer: &str) -> ImportOptions {
    ImportOptions::default().layer(layer)
}

fn ignore<T>(_: T) -> Result<()> {
    Ok(())
}

fn cpu_time<T>(work: impl FnOnce() -> Result<T>) -> (Duration, T) {
    let start = ProcessTime::now();
    let result = work().unwrap();
    (start.elapsed(), result)
}

/// A made-up file, and a store of it.
fn generated(folder: &Path, tool: &str, size: &str, name: &str) -> [PathBuf; 2] {
    let (file, store) = (folder.join(name), folder.join(format!("{name}.topo")));
    let tool = Path::new(env!("CARGO_MANIFEST_DIR")).join("tools").join(tool);
    assert!(std::process::Command::new("python3").arg(tool).arg(size).arg(&file).status().unwrap().success());
    options().import(&store, &[&file], &into("model")).unwrap();
    [file, store]
}

fn layer_of(store: &Path) -> Layer {
    options().open(store).unwrap().read().unwrap().layer("model").unwrap()
}

/// All that the made-up town has of a building.
fn as_arrays(feature: &Feature) -> Result<NewFeature> {
    let mut new = NewFeature::new(feature.id()).kind(feature.kind()).attributes(feature.attributes()?);
    for geometry in feature.geometries() {
        let (mut vertices, mut surfaces) = (Vec::new(), Vec::new());
        let [mut indices, mut rings, mut faces, mut shells] = [(); 4].map(|()| Vec::new());
        let mut labels = Vec::new();
        for cell in geometry.cells() {
            let faces_before = faces.len();
            for face in cell?.faces() {
                let (face, rings_before) = (face?, rings.len());
                for ring in face.rings() {
                    let before = indices.len();
                    for edge in ring?.ring() {
                        indices.push(place_among(&mut vertices, edge?.vertex()?.point().to_f64()));
                    }
                    rings.push((indices.len() - before) as u32);
                }
                faces.push((rings.len() - rings_before) as u32);
                labels.push(
                    Some(face.semantics()?)
                        .filter(|surface| !surface.is_empty())
                        .map(|surface| place_among(&mut surfaces, surface)),
                );
            }
            shells.push((faces.len() - faces_before) as u32);
        }
        let arrays =
            NewGeometry::new(geometry.kind(), vertices, indices).rings(rings).faces(faces).semantics(surfaces, labels);
        let arrays = arrays.lod(geometry.lod().unwrap_or("2"));
        new = new.geometry(if geometry.kind() == GeometryKind::MultiSurface { arrays } else { arrays.shells(shells) });
    }
    feature.children().try_fold(new, |new, part| Ok(new.part(as_arrays(&part?)?)))
}

fn place_among<T: PartialEq>(items: &mut Vec<T>, item: T) -> u32 {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    }) as u32
}

fn compare_batch(folder: &Path, town: &Layer) -> Result<()> {
    let buildings = Filter::default().condition("type=Building".parse()?);
    let features = town.find(&buildings)?.map(|building| as_arrays(&building?)).collect::<Result<Vec<_>>>()?;
    let (file, path) = (folder.join("buildings.city.jsonl"), folder.join("batch.topo"));
    town.export(&file, &ExportOptions::default().filter(buildings))?;
    let on_the_clock = |fill: &dyn Fn(&Store) -> Result<()>| {
        let start = Instant::now();
        fill(&options().create(&path).unwrap()).unwrap();
        (start.elapsed(), std::fs::remove_file(&path)).0
    };
    let insert = |store: &Store| {
        let mut change = store.write()?;
        change.insert_batch(&features, &into("model"))?;
        change.commit()
    };
    let import = |store: &Store| store.import(&[&file], &into("model")).map(drop);
    support::compare(
        "50,000 buildings from arrays against CityJSONSeq",
        1.0,
        || on_the_clock(&insert),
        || on_the_clock(&import),
    );
    Ok(())
}

/// Cancels a call at ten moments of its run, and prints the longest wait.
fn time_cancelling(name: &str, call: &(dyn Fn(&Store) -> Result<()> + Sync)) {
    let start = Instant::now();
    call(&options().temporary().unwrap()).unwrap();
    let (whole, mut longest) = (start.elapsed(), (Duration::ZERO, 0));
    for tenth in 0..10 {
        let (job, store) = (Job::default(), options().temporary().unwrap());
        std::thread::scope(|scope| {
            let running = scope.spawn(|| job.run(|| call(&store)));
            std::thread::sleep(whole * (2 * tenth + 1) / 20);
            let start = Instant::now();
            job.cancel();
            // One that has begun to commit finishes.
            if let Err(error) = running.join().unwrap() {
                assert!(matches!(error.kind(), ErrorKind::Cancelled), "{error}");
                longest = longest.max((start.elapsed(), tenth));
            }
        });
    }
    println!(
        "cancelling {name} of {whole:.1?}: at most {:.0?}, in tenth {} (target: about 100 ms)",
        longest.0,
        longest.1 + 1
    );
}

fn cancel_everything(folder: &Path, file: &Path, town: &Layer) {
    let parcels = layer_of(&generated(folder, "make_parcels.py", "--size=200", "parcels.geojson")[1]);
    let export =
        |format| move |_: &Store| town.export_to(std::io::sink(), &ExportOptions::default().format(format)).map(drop);
    let partition = RepairOptions::default().partition(Strategy::default());
    time_cancelling("an import", &|store| store.import(&[file], &into("a")).map(drop));
    time_cancelling("a validation", &|_| town.validate(Tolerances::default(), ignore).map(drop));
    time_cancelling("a search for walls", &|_| town.shared_walls(ignore).map(drop));
    time_cancelling("an export to CityJSON", &export(Format::CityJson));
    time_cancelling("an export to GLB", &export(Format::Glb));
    time_cancelling("footprints", &|store| store.footprints(town, &Filter::default(), &into("a")).map(drop));
    time_cancelling("a repair in 3D", &|store| {
        store.repair(town, &RepairOptions::default(), &into("a"), ignore).map(drop)
    });
    time_cancelling("a join", &|_| parcels.self_join(&JoinOptions::default(), ignore).map(drop));
    time_cancelling("a dissolve", &|store| store.dissolve(&parcels, None, &into("a")).map(drop));
    time_cancelling("a partition", &|store| store.repair(&parcels, &partition, &into("a"), ignore).map(drop));
}

/// Writes the triangles, the rays and the distance of each hit as floats, and prints the CPU seconds of the second
/// cast.
fn cast_rays(file: &str, folder: &Path) -> Result<()> {
    let store = options().temporary()?;
    store.import(&[file], &into("model"))?;
    let city = store.read()?.layer("model")?;
    let [low, high] =
        city.info().bbox.map(|bounds| [bounds.min.to_f64(), bounds.max.to_f64()]).expect("it has geometry");
    let local = |point: [f64; 3]| [0, 1, 2].map(|axis| (point[axis] - low[axis].midpoint(high[axis])) as f32);
    let mut corners = Vec::new();
    city.meshes(&Filter::default(), |mesh| {
        let place =
            |vertex: &u32| [0, 1, 2].map(|axis| mesh.origin[axis] + f64::from(mesh.positions[*vertex as usize][axis]));
        corners.extend(mesh.triangles.as_flattened().iter().map(place));
        Ok::<_, Error>(())
    })?;
    // From within 10 m of a random corner, in any direction.
    let (mut random, mut rays, mut floats) = (fastrand::Rng::with_seed(1), Vec::new(), Vec::new());
    for _ in 0..RAYS {
        let start = corners[random.usize(..corners.len())].map(|at| at + 20.0 * random.f64() - 10.0);
        let (up, (north, east)) = (2.0 * random.f64() - 1.0, (std::f64::consts::TAU * random.f64()).sin_cos());
        let direction = [east * (1.0 - up * up).sqrt(), north * (1.0 - up * up).sqrt(), up];
        rays.push(Ray::towards(start, direction)?);
        floats.extend([local(start), direction.map(|part| part as f32)]);
    }
    let caster = city.raycaster()?;
    let (cold, _) = cpu_time(|| caster.first_hit_of_each(&rays));
    let (warm, hits) = cpu_time(|| caster.first_hit_of_each(&rays));
    let distances = Vec::from_iter(hits.iter().map(|hit| hit.map_or(f32::INFINITY, |hit| hit.distance as f32)));
    let corners = Vec::from_iter(corners.into_iter().map(local));
    for (name, numbers) in
        [("triangles", corners.as_flattened()), ("rays", floats.as_flattened()), ("distances", &distances)]
    {
        std::fs::write(folder.join(name), bytemuck::cast_slice(numbers)).unwrap();
    }
    println!("{}", serde_json::json!({"cold": cold.as_secs_f64(), "warm": warm.as_secs_f64()}));
    Ok(())
}

#[cfg(unix)]
fn main() -> Result<()> {
    use command::run;

    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    if let [_rays, file, folder] = &arguments[..] {
        return cast_rays(file, folder.as_ref());
    }
    let is_wanted = |part: &str| arguments.first().is_none_or(|word| word == part);
    let folder = tempfile::tempdir().unwrap();
    let town = |count: u32| {
        generated(folder.path(), "make_town.py", &format!("--buildings={count}"), &format!("{count}.city.jsonl"))
    };
    if is_wanted("first") {
        let [[_, small], [_, large]] = [5_000, 554_763].map(town);
        let questions: [(&str, &[&str]); 3] = [
            ("ray", &["154990,462990,30", "155004,463004,1", BUDGET]),
            ("locate", &["155004", "463004", "2", BUDGET]),
            ("nearest", &["155504,463490,2", "--count=5", BUDGET]),
        ];
        for (name, words) in questions {
            let title = format!("a first {name} among 554,763 buildings against 5,000");
            support::compare(&title, 2.0, || run(name, &large, words, 0), || run(name, &small, words, 0));
        }
    }
    let [file, store] = town(50_000);
    if is_wanted("measure") {
        let city = folder.path().join("city.topo");
        options().import(&city, &[support::city(folder.path())], &into("model"))?;
        for (name, store) in [("the city", &city), ("50,000 made-up buildings", &store)] {
            run("validate", store, &[], 1);
            let (measure, validate) =
                (|| run("measure", store, &[BUDGET], 0), || run("validate", store, &["--no-store", BUDGET], 1));
            support::compare(&format!("measure of {name} against a first validate"), 0.5, measure, validate);
        }
    }
    if is_wanted("batch") {
        compare_batch(folder.path(), &layer_of(&store))?;
    }
    if is_wanted("cancel") {
        options().import(&store, &[&file], &into("model").replace(true))?;
        cancel_everything(folder.path(), &file, &layer_of(&store));
    }
    Ok(())
}

#[cfg(not(unix))]
fn main() {
    eprintln!("This benchmark measures CPU time with getrusage, which needs Unix.");
}
