//! A geometry in the plane that belongs to no store.

use std::fmt;
use std::str::FromStr;

use crate::analysis::overlay::{Operation, Overlay};
use crate::analysis::relate::{Fineness, Matrix, Scene, refuse_invalid, relate_two};
use crate::analysis::validate::{Fault, faults_in_the_plane};
use crate::error::{Error, Result};
use crate::formats::wkt::{read_text, read_wkb, write_wkb, write_wkt};
use crate::formats::{NamedText, Sketch, Workspace};
use crate::model::{Losses, Simple, Sink, Space};
use crate::spill::MemoryBudget;
use crate::topology::Feature;

/// Any geometry of OGC Simple Features, in memory and exact. It parses from WKT or hexadecimal WKB,
/// prints as WKT, and converts from a stored [`Feature`] and from the values of `geo-types`.
///
/// ```
/// use topostore::SimpleGeometry;
///
/// let line: SimpleGeometry = "LINESTRING (0 0, 2.1 1.2)".parse()?;
/// let point: SimpleGeometry = "POINT (0.7 0.4)".parse()?;
/// let matrix = line.relate(&point)?;
/// assert_eq!(matrix.to_string(), "0F1FF0FF2");
/// assert!(matrix.contains());
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct SimpleGeometry {
    pub(super) value: Simple,
    pub(super) losses: Losses,
}

impl SimpleGeometry {
    pub(super) fn sketched(draw: impl FnOnce(&mut Sketch) -> Result<()>) -> Result<Self> {
        let mut value = Simple::new(MemoryBudget::UNLIMITED);
        let mut work = Workspace::new(MemoryBudget::UNLIMITED);
        draw(&mut Sketch::new(&mut work, &mut value))?;
        Ok(Self { value, losses: work.take_losses() })
    }

    pub(super) fn of(geometry: crate::model::Geometry, losses: Losses) -> Self {
        let mut value = Simple::new(MemoryBudget::UNLIMITED);
        value.add().copy_from(&geometry);
        Self { value, losses }
    }

    /// Reads well-known binary. Each double means the shortest decimal that reads back as it.
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let bytes = [&[1, 1, 0, 0, 0][..], &0.1_f64.to_le_bytes(), &2_f64.to_le_bytes()].concat();
    /// assert_eq!(SimpleGeometry::from_wkb(&bytes)?.to_string(), "POINT (0.1 2)");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn from_wkb(bytes: &[u8]) -> Result<Self> {
        let blame = |offset, cause| Error::input("the WKB".as_ref(), format!("at byte {offset}: {cause}"));
        Self::sketched(|sketch| read_wkb(bytes, &blame, sketch).map(drop))
    }

    /// The geometry as well-known binary, in the nearest doubles.
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let bytes = "POINT (0.1 2)".parse::<SimpleGeometry>()?.to_wkb();
    /// assert_eq!(bytes[5..13], 0.1_f64.to_le_bytes());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn to_wkb(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_wkb(self.value.root(), self.value.has_z(), &mut Losses::default(), &mut bytes);
        bytes
    }

    /// What was rounded or left out when it was made, a line for each kind.
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let line: SimpleGeometry = "LINESTRING (1e-30 0, 1e30 1)".parse()?; // Too many digits for one grid.
    /// assert_eq!(line.warnings().len(), 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        self.losses.messages().collect()
    }

    /// The rules of Simple Features that it breaks.
    ///
    /// ```
    /// # use topostore::{Point, SimpleGeometry};
    /// let bow_tie: SimpleGeometry = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))".parse()?;
    /// assert_eq!(bow_tie.faults()[0].point, Some(Point::new([1, 1, 0])));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faults(&self) -> Vec<Fault> {
        faults_in_the_plane(&self.value)
    }

    /// How it relates to another, exactly. A collection is the union of its members.
    ///
    /// An invalid polygon is an error. So are coordinates that need more than 37 digits on one grid:
    /// see [`relate_rounding`](Self::relate_rounding).
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let plot: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
    /// assert!(plot.relate(&"POINT (1 1)".parse()?)?.contains());
    /// assert!(plot.relate(&"POINT (4 1)".parse()?)?.touches());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn relate(&self, other: &Self) -> Result<Matrix> {
        let (scene, losses) = self.scene_with(other, Fineness::OfInput)?;
        losses.refuse_rounding(true, "the pair of geometries")?;
        relate_two(scene)
    }

    /// Like [`relate`](Self::relate), but digits beyond the 37 are rounded. Also returns the warnings.
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let (line, point): (SimpleGeometry, _) = ("LINESTRING (0 0, 1e30 1)".parse()?, "POINT (5 1e-30)".parse()?);
    /// assert!(line.relate(&point).is_err());
    /// let (matrix, warnings) = line.relate_rounding(&point)?;
    /// assert!(matrix.disjoint() && !warnings.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn relate_rounding(&self, other: &Self) -> Result<(Matrix, Vec<String>)> {
        let (scene, losses) = self.scene_with(other, Fineness::OfInput)?;
        Ok((relate_two(scene)?, losses.messages().collect()))
    }

    /// The result of a Boolean operation, in the plane. It is valid as it prints: new points have 15
    /// significant digits, and points of the input move only if validity needs it.
    ///
    /// ```
    /// # use topostore::{Operation, SimpleGeometry};
    /// let plot: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
    /// let path = "LINESTRING (-1 2, 9 2)".parse()?;
    /// assert_eq!(plot.overlay(Operation::Intersection, &path)?.to_string(), "LINESTRING (0 2, 4 2)");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn overlay(&self, operation: Operation, other: &Self) -> Result<Self> {
        let (scene, losses) = self.scene_with(other, Fineness::ForNewPoints)?;
        let mut value = Simple::new(MemoryBudget::UNLIMITED);
        scene.overlay(Overlay::OfTwo(operation, [0, 1]), &mut |outcome| {
            outcome.trace(|geometry| value.geometry(geometry))
        })?;
        Ok(Self { value, losses })
    }

    /// The scene of both, and all that was rounded on the way to it.
    fn scene_with(&self, other: &Self, fineness: Fineness) -> Result<(Scene, Losses)> {
        refuse_invalid(&self.value, || "the first geometry".into())?;
        refuse_invalid(&other.value, || "the second geometry".into())?;
        let mut scene = Scene::of_values(&[&self.value, &other.value], fineness, MemoryBudget::UNLIMITED);
        if fineness == Fineness::ForNewPoints {
            scene.settle()?;
        }
        let mut losses = std::mem::take(&mut scene.losses);
        [self, other].into_iter().for_each(|geometry| losses.merge(geometry.losses.clone()));
        Ok((scene, losses))
    }
}

impl Clone for SimpleGeometry {
    fn clone(&self) -> Self {
        let mut value = Simple::new(MemoryBudget::UNLIMITED);
        self.value.geometries().iter().for_each(|geometry| value.add().copy_from(geometry));
        Self { value, losses: self.losses.clone() }
    }
}

impl FromStr for SimpleGeometry {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::sketched(|sketch| read_text(&NamedText("the WKT", text.as_bytes()), sketch).map(drop))
    }
}

impl TryFrom<&Feature<'_>> for SimpleGeometry {
    type Error = Error;

    fn try_from(feature: &Feature) -> Result<Self> {
        let mut value = Simple::new(MemoryBudget::UNLIMITED);
        feature.read_into(&mut value)?;
        if value.geometries().iter().any(|geometry| geometry.space == Space::Solid) {
            return Err(Error::argument(format!(
                "feature {:?} has geometry in 3D, and this works in the plane",
                feature.id()
            )));
        }
        Ok(Self { value, losses: Losses::default() })
    }
}

impl fmt::Display for SimpleGeometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        write_wkt(&self.value, &mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

impl fmt::Debug for SimpleGeometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
