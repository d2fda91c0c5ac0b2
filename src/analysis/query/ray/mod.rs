//! What a ray hits, exactly.
//!
//! 1. The ray goes down the layer's box index, the nearest boxes first. Each node, object and page that it comes to is
//!    turned into a tree for rays, and kept (`scene`).
//! 2. A triangle is tested in doubles, with a bound on their error (`flight`). What that leaves open is settled in
//!    integers: a ray through an edge, one that starts on a face, two faces at nearly one distance.

mod cast;
mod flight;
mod scene;

use std::fmt;
use std::sync::Arc;

use cast::{Cast, Site, Wanted};
use scene::Scene;

use super::pieces::{exact, require_moderate};
use crate::analysis::relate::whole_of;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom3d::ExactPoint;
use crate::model::Point;
use crate::spill::{Stage, go_on, parallel};
use crate::topology::{Face, FaceId, Feature, Geometry, Layer};

const RAYS_PER_JOB: usize = 2048;

/// A straight way through a layer, in its coordinates. It has its end, if it has one, and not its start.
///
/// ```
/// use topostore::{Point, Ray};
///
/// let sight = Ray::between(Point::new([0, 0, 2]), Point::new([40, 5, 2]))?;
/// let to_the_sun = Ray::towards([0.0, 0.0, 2.0], [0.0, -0.6, 0.8])?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ray {
    start: [f64; 3],
    /// Its end, or without one its direction.
    aim: [f64; 3],
    has_end: bool,
    /// If the doubles are rounded from these.
    ends: Option<Box<[Point; 2]>>,
    leaving: Option<FaceId>,
}

impl Ray {
    /// From one point to another. It is an error if they are the same.
    ///
    /// ```
    /// # use topostore::{Point, Ray};
    /// assert!(Ray::between(Point::new([1, 2, 3]), Point::new([1, 2, 3])).is_err());
    /// ```
    pub fn between(from: Point, to: Point) -> Result<Self> {
        let ends = Some(Box::new([from, to]));
        Self { start: from.to_f64(), aim: to.to_f64(), has_end: true, ends, leaving: None }.checked(from != to)
    }

    /// The same for doubles, each of which means the shortest decimal that reads back as it. NaN is an error.
    ///
    /// ```
    /// # use topostore::Ray;
    /// assert!(Ray::new([0.0, 0.0, 9.0], [0.0, 0.0, 0.1]).is_ok());
    /// assert!(Ray::new([0.0, 0.0, f64::NAN], [0.0; 3]).is_err());
    /// ```
    pub fn new(from: [f64; 3], to: [f64; 3]) -> Result<Self> {
        Self { start: from, aim: to, has_end: true, ends: None, leaving: None }.checked(from != to)
    }

    /// From a point in a direction, without end.
    ///
    /// ```
    /// let straight_down = topostore::Ray::towards([155_004.0, 463_004.0, 100.0], [0.0, 0.0, -1.0])?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn towards(from: [f64; 3], direction: [f64; 3]) -> Result<Self> {
        Self { start: from, aim: direction, has_end: false, ends: None, leaving: None }.checked(direction != [0.0; 3])
    }

    /// Lets it pass through one face. A ray that starts exactly on a face never hits that. But a point that is worked
    /// out in doubles lies a hair to one side of a sloping face, and the ray must be told.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let caster = town.raycaster()?;
    /// let roof = caster.first_hit(&Ray::towards([155_004.0, 463_004.0, 50.0], [0.01, 0.02, -1.0])?)?.unwrap();
    /// let to_the_sky = Ray::towards(roof.point, [0.0, 0.0, 1.0])?.leaving(roof.face()?.id());
    /// assert!(caster.is_free(&to_the_sky)?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[must_use]
    pub fn leaving(self, face: FaceId) -> Self {
        Self { leaving: Some(face), ..self }
    }

    fn checked(self, has_length: bool) -> Result<Self> {
        require_moderate([self.start, self.aim].as_flattened(), "the ray")?;
        if has_length { Ok(self) } else { Err(Error::argument("the ray has no length")) }
    }

    /// Its start and its direction. With an end, that is the way there.
    fn exactly(&self) -> [ExactPoint; 2] {
        let decimals = |point: [f64; 3]| Point(point.map(|at| Decimal::try_from(at).expect("a ray is finite")));
        let [start, aim] =
            self.ends.as_deref().copied().unwrap_or_else(|| [self.start, self.aim].map(decimals)).map(exact);
        let direction = if self.has_end { std::array::from_fn(|axis| &aim[axis] - &start[axis]) } else { aim };
        [start, direction]
    }
}

/// Where a ray meets a face. Which face that is, is exact; the numbers are rounded.
///
/// ```
/// # use topostore::Ray;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let caster = town.raycaster()?;
/// let hit = caster.first_hit(&Ray::new([155_004.0, 463_004.0, 50.0], [155_004.0, 463_004.0, 1.0])?)?.unwrap();
/// assert!((hit.point[2] + hit.distance - 50.0).abs() < 1e-6);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Hit<'a> {
    /// In the layer's coordinates.
    pub point: [f64; 3],
    /// From the start of the ray, in metres.
    pub distance: f64,
    layer: &'a Layer,
    site: Site,
}

impl<'a> Hit<'a> {
    /// The feature; for a part of a building, the building.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let caster = town.raycaster()?;
    /// # let hit = caster.first_hit(&Ray::towards([155_004.0, 463_004.0, 50.0], [0.0, 0.0, -1.0])?)?.unwrap();
    /// assert_eq!(hit.feature()?.id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn feature(&self) -> Result<Feature<'a>> {
        whole_of(self.layer.feature_at(self.site.object)?)
    }

    /// The geometry, which is of the feature or of one of its parts. It may be an instance.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let caster = town.raycaster()?;
    /// # let hit = caster.first_hit(&Ray::towards([155_004.0, 463_004.0, 50.0], [0.0, 0.0, -1.0])?)?.unwrap();
    /// assert_eq!(hit.geometry()?.lod(), Some("2"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn geometry(&self) -> Result<Geometry<'a>> {
        self.layer.feature_at(self.site.object)?.geometry_at(self.site.geometry as usize)
    }

    /// The face; for an instance, that of its template.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let caster = town.raycaster()?;
    /// # let hit = caster.first_hit(&Ray::towards([155_004.0, 463_004.0, 50.0], [0.0, 0.0, -1.0])?)?.unwrap();
    /// assert_eq!(hit.face()?.semantics()?.get::<String>("type")?.unwrap(), "RoofSurface");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn face(&self) -> Result<Face<'a>> {
        Face::at(self.layer, self.site.face)
    }
}

/// Casts rays through a layer, from any number of threads. It keeps the triangles that its rays have come near, in up
/// to a quarter of the memory budget, so keep it for many rays.
///
/// A face has its edges, so no ray slips between two faces, and one that grazes a face hits it. A face that is not
/// quite flat counts as its triangles. Invalid geometry and instances of templates count too. Each object takes part at
/// its highest [level of detail](Layer::at_lod).
///
/// ```
/// # use topostore::Ray;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let caster = town.raycaster()?;
/// let street = Ray::new([154_990.0, 463_004.0, 2.0], [155_100.0, 463_004.0, 2.0])?;
/// assert!(!caster.is_free(&street)?);
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Raycaster {
    scene: Scene,
}

impl Raycaster {
    pub(crate) fn new(layer: &Layer) -> Result<Self> {
        if !layer.is_in_space() && layer.bounds().is_some() {
            return Err(Error::argument(format!("layer {:?} is in 2D, and a ray needs faces in 3D", layer.name())));
        }
        Ok(Self { scene: Scene::new(layer)? })
    }

    /// The first face on its way. Of several at one point, it is one that looks towards the ray, if any does.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let under_the_mouse = Ray::towards([155_004.0, 462_950.0, 3.0], [0.0, 1.0, 0.0])?;
    /// let caster = town.raycaster()?;
    /// assert_eq!(caster.first_hit(&under_the_mouse)?.unwrap().feature()?.id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn first_hit(&self, ray: &Ray) -> Result<Option<Hit<'_>>> {
        Ok(self.one(ray, Wanted::First)?.pop())
    }

    /// Every face on its way, once, the nearest first.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let caster = town.raycaster()?;
    /// let hits = caster.hits(&Ray::towards([155_004.0, 463_004.0, 50.0], [0.0, 0.0, -1.0])?)?;
    /// assert_eq!(hits.last().unwrap().point, [155_004.0, 463_004.0, 0.0]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn hits(&self, ray: &Ray) -> Result<Vec<Hit<'_>>> {
        self.one(ray, Wanted::All)
    }

    /// Whether it hits nothing. This is the fastest question.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let skywards = topostore::Ray::towards([155_004.0, 463_004.0, 50.0], [0.0, 0.0, 1.0])?;
    /// assert!(town.raycaster()?.is_free(&skywards)?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_free(&self, ray: &Ray) -> Result<bool> {
        Ok(self.one(ray, Wanted::Any)?.is_empty())
    }

    /// [`first_hit`](Self::first_hit) for each, on all threads.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let down = |step: u32| Ray::towards([155_000.0 + f64::from(step), 463_004.0, 99.0], [0.0, 0.0, -1.0]);
    /// let rays = (0..100).map(down).collect::<Result<Vec<_>, _>>()?;
    /// let caster = town.raycaster()?;
    /// let skyline = caster.first_hit_of_each(&rays)?.into_iter().map(|hit| hit.map_or(0.0, |hit| hit.point[2]));
    /// assert!(skyline.fold(0.0, f64::max) > 5.0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn first_hit_of_each(&self, rays: &[Ray]) -> Result<Vec<Option<Hit<'_>>>> {
        let mut hits = vec![None; rays.len()];
        self.many(rays, Wanted::First, &mut |ray, found| hits[ray] = Some(self.hit(found)))?;
        Ok(hits)
    }

    /// [`hits`](Self::hits) for each, on all threads.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let rays = [topostore::Ray::towards([154_990.0, 463_004.0, 2.0], [1.0, 0.0, 0.0])?];
    /// assert!(town.raycaster()?.hits_of_each(&rays)?[0].len() > 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn hits_of_each(&self, rays: &[Ray]) -> Result<Vec<Vec<Hit<'_>>>> {
        let mut hits = vec![Vec::new(); rays.len()];
        self.many(rays, Wanted::All, &mut |ray, found| hits[ray].push(self.hit(found)))?;
        Ok(hits)
    }

    /// [`is_free`](Self::is_free) for each, on all threads.
    ///
    /// ```
    /// # use topostore::Ray;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let along = |height| Ray::towards([154_990.0, 463_004.0, height], [1.0, 0.0, 0.0]);
    /// assert_eq!(town.raycaster()?.is_each_free(&[along(2.0)?, along(200.0)?])?, [false, true]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_each_free(&self, rays: &[Ray]) -> Result<Vec<bool>> {
        let mut are_free = vec![true; rays.len()];
        self.many(rays, Wanted::Any, &mut |ray, _| are_free[ray] = false)?;
        Ok(are_free)
    }

    fn hit(&self, cast::Found { point, distance, site }: cast::Found) -> Hit<'_> {
        Hit { point, distance, site, layer: &self.scene.layer }
    }

    fn one(&self, ray: &Ray, wanted: Wanted) -> Result<Vec<Hit<'_>>> {
        self.scene.layer.budget.run(|| {
            let mut hits = Vec::new();
            Cast::run(&self.scene, &self.scene.generation(), ray, wanted, &mut |found| hits.push(self.hit(found)))?;
            Ok(hits)
        })
    }

    /// Rays are cast in the order of their starts along a Hilbert curve, so that those which need the same triangles
    /// follow each other.
    fn many(&self, rays: &[Ray], wanted: Wanted, take: &mut dyn FnMut(usize, cast::Found)) -> Result<()> {
        let Scene { layer, .. } = &self.scene;
        let order = self.scene.order_of(rays);
        let jobs = Vec::from_iter(order.chunks(RAYS_PER_JOB));
        let work = |(): &mut (), job: usize| {
            let (mut generation, mut hits) = (self.scene.generation(), Vec::new());
            // They lie far apart in memory, and the processor fetches many at once only in a short loop.
            let gathered = Vec::from_iter(jobs[job].iter().map(|number| rays[*number].clone()));
            for (&number, ray) in jobs[job].iter().zip(&gathered) {
                go_on()?;
                if self.scene.is_full(&generation) {
                    generation = self.scene.generation();
                }
                Cast::run(&self.scene, Arc::as_ref(&generation), ray, wanted, &mut |found| hits.push((number, found)))?;
            }
            Ok(hits)
        };
        let mut done = 0;
        let consume = |hits: Vec<(usize, cast::Found)>| {
            hits.into_iter().for_each(|(number, found)| take(number, found));
            done += 1;
            layer.reporter.report(Stage::Casting, done, jobs.len() as u64);
            Ok::<_, Error>(())
        };
        layer.budget.run(|| parallel::map_in_order(layer.budget.threads(), jobs.len(), || (), work, consume))
    }
}

impl fmt::Debug for Raycaster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Raycaster").field(&self.scene.layer.name()).finish()
    }
}
