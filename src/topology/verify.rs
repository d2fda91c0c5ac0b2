//! Verifying that a layer's pages, links and indexes agree with each other.

use super::pinned::PinnedPatch;
use super::{Feature, Geometry, HalfEdge, Layer};
use crate::error::Result;
use crate::model::Stage;
use crate::storage::archive::owned;
use crate::storage::text::Extent;
use crate::storage::topology_page::Join;
use crate::storage::{FeatureNumber, PageNumber};

/// Reads every page and follows every link. The first flaw is returned as damage.
pub(crate) fn verify(layer: &Layer) -> Result<()> {
    let (pages, record) = (&layer.pages, &layer.pages.record);
    let require = |holds: bool, flaw: &str| if holds { Ok(()) } else { Err(pages.damaged(flaw)) };
    pages.text_chunks(Extent { at: 0, len: record.text_bytes }, |_| ())?;
    pages.sources()?;
    pages.check_notes()?;

    let (mut objects, mut patches, mut with_bounds) = (0, 0, 0);
    for number in 0..record.heads {
        let feature = layer.feature_at(FeatureNumber(number))?;
        objects += u64::from(!feature.head.is_template);
        with_bounds += u64::from(verify_feature(&feature)?);
        patches += feature.head.geometries.iter().map(|geometry| geometry.pages.to_native() as usize).sum::<usize>();
        layer.reporter.report(Stage::Checking, u64::from(number) + 1, record.heads.into());
    }
    let mut stored_patches = 0;
    for number in 0..record.topology_pages {
        stored_patches += pages.topology(PageNumber(number))?.columns().patches.len();
    }
    require(stored_patches == patches, "a topology page holds a geometry of no feature")?;

    let (mut ids, mut boxes, mut feature_boxes) = (0, 0, 0);
    pages.each_id(|_| ids += 1)?;
    require(ids == objects && objects == record.counts.objects, "the id index and the features differ in number")?;
    for entry in pages.search([f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY]) {
        let entry = entry?;
        boxes += 1;
        if entry.is_whole_feature {
            feature_boxes += 1;
            let footprint =
                layer.feature_at(FeatureNumber(entry.feature))?.own_bounds()?.map(|bounds| bounds.footprint().to_f64());
            require(footprint == Some(entry.footprint), "the box index has a wrong box")?;
        }
    }
    require(boxes == record.box_entries && feature_boxes == with_bounds, "the box index lacks entries")
}

/// Returns whether the box index should have it.
fn verify_feature(feature: &Feature) -> Result<bool> {
    let (layer, head) = (feature.layer, &feature.head);
    let require = |holds: bool, flaw: &str| {
        if holds { Ok(()) } else { Err(layer.pages.damaged(format!("feature {:?}: {flaw}", feature.id()))) }
    };
    let is_in_text = |extent| owned::<Extent>(extent).range().end <= layer.pages.record.text_bytes;
    let extents = head.geometries.iter().flat_map(|geometry| [&geometry.dressing, &geometry.surfaces.texts]);
    require(extents.chain([&head.links, &head.attributes, &head.members]).all(is_in_text), "its text is missing")?;
    require(
        feature.parent()?.is_none_or(|parent| parent.subtree().end >= feature.subtree().end),
        "its parent disowns it",
    )?;
    if !head.is_template {
        let found = layer.find_feature(feature.id())?.map(|found| found.number());
        require(found == Some(feature.number()), "the id index does not lead to it")?;
    }
    for geometry in feature.all_geometries() {
        geometry.template()?;
        require(links_hold(&geometry)?, "its half-edges do not link up")?;
    }
    Ok(!head.is_template && feature.own_bounds()?.is_some())
}

fn links_hold(geometry: &Geometry) -> Result<bool> {
    for patch in geometry.patches() {
        let PinnedPatch { pin, index } = patch?;
        let columns = pin.columns();
        for slot in columns.own_vertices()..columns.vertices_of(index).end {
            let guest = super::Vertex { pin: pin.clone(), slot };
            if pin.layer.vertex(guest.id()).ok().is_none_or(|home| home.point() != guest.point()) {
                return Ok(false);
            }
        }
        for slot in columns.half_edges_of_patch(index) {
            if !half_edge_holds(HalfEdge::new(pin.clone(), slot, false))? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

fn half_edge_holds(edge: HalfEdge) -> Result<bool> {
    let ends = |edge: &HalfEdge| edge.vertex().and_then(|from| Ok([from.id(), edge.clone().next_f()?.vertex()?.id()]));
    let [from, to] = ends(&edge)?;
    let (sym, beyond) = (edge.clone().sym()?, edge.clone().adjacent()?);
    let mut holds = edge.clone().next_f()?.prev_f()? == edge && ends(&sym)? == [to, from];
    holds &= (edge.join() != Join::Taped || sym.cell()? == edge.cell()?) && sym.sym()? == edge;
    if !beyond.is_exterior() {
        holds &= ends(&beyond)? == [to, from] && beyond.adjacent()? == edge;
    }
    if let Some(rival) = edge.clone().on_edge().nth(1).transpose()? {
        holds &= rival.join() == edge.join() && [[from, to], [to, from]].contains(&ends(&rival)?);
    }
    Ok(holds)
}
