//! Joining a layer of points. Most points lie well inside a face, and one of them stands in for all
//! that the filter finds there with it; only the rest go through the sweep.

use super::relations::{Found, Row};
use super::{Fineness, Scene};
use crate::error::Result;
use crate::geom2d::decomposition::{Filtered, PointFilter};
use crate::model::Simple;
use crate::spill::{Column, Sorter};
use crate::topology::FeatureNumber;
use crate::topology::Layer;

/// Each row has a feature of `points` and then one of `other`, by their numbers in their layers. The
/// profiles and the invalid features are those of `other`. Also returns the warnings.
pub(super) fn join_points(
    points: &Layer,
    other: &Layer,
) -> Result<(Found<impl Iterator<Item = Row> + use<>>, Vec<String>)> {
    let mut scene = Scene::for_layers(&[points, other], Fineness::OfInput)?;
    let memory = scene.memory;
    let divide = other.head_count();
    let corners = other.bounds().map(|bounds| scene.grid.corners_around(bounds)).unwrap_or_default();
    let mut filter = PointFilter::new(corners, points.counts().points, memory);
    let mut value = Simple::new(memory);
    for feature in other.numbered_features() {
        feature?.read_into(&mut value)?;
        scene.add_watched(&value, |segment| filter.add(segment));
    }
    filter.join_stretches();

    // Stand-ins are counted from 1. Each point is listed with its own.
    let mut of_stretch = vec![0; filter.cell_count()];
    let mut listed = Column::<[u32; 2]>::new(memory.times(2));
    points.each_lone_point(|feature, frame| {
        let point = scene.project(frame);
        let mut alone = 0;
        let stand_in = match filter.classify(point) {
            Filtered::Outside => return,
            Filtered::NearSegment => &mut alone,
            Filtered::InStretch(stretch) => &mut of_stretch[stretch],
        };
        if *stand_in == 0 {
            *stand_in = scene.add_point(point) - divide + 1;
        }
        listed.push([feature.0, *stand_in]);
    })?;
    drop((filter, of_stretch));
    scene.check_exact(points)?;

    let warnings = scene.losses.messages().collect();
    let stand_ins = scene.ranks.len() as u32 - divide;
    let Found { rows, profiles, invalid } =
        scene.relate(Some(divide), None, &|number| Some(other.feature_at(FeatureNumber(number))))?;
    let mut by_stand_in = Sorter::new(memory.times(4));
    let mut found = Column::new(memory);
    let mut ends = Column::<u32>::new(memory);
    rows.for_each(|row| by_stand_in.push(row.reversed()));
    let mut rows = by_stand_in.into_sorted().peekable();
    for number in divide..divide + stand_ins {
        found.extend(std::iter::from_fn(|| rows.next_if(|row| row.features()[0] == number)));
        ends.push(found.len() as u32);
    }
    // Each point gets a copy of the rows of its stand-in.
    let mut next = 0..listed.len();
    let mut point = 0;
    let mut places = 0..0;
    let rows = std::iter::from_fn(move || {
        while places.is_empty() {
            let [feature, stand_in] = listed.get(next.next()?);
            point = feature;
            places = ends.span(stand_in as usize - 1);
        }
        let row: Row = found.get(places.next()?);
        Some(row.between([point, row.features()[1]]))
    });
    Ok((Found { rows, profiles, invalid }, warnings))
}
