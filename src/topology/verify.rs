//! Verifying that a layer's pages, links and indexes agree with each other.
//!
//! Whatever is stored twice is worked out again and compared: the counts, the boxes, the entry of each id, the point of
//! each ghost vertex, and the way back along each link.

use super::pinned::Pinned;
use super::{Face, Feature, Geometry, HalfEdge, Layer, Vertex};
use crate::error::Result;
use crate::spill::Stage;
use crate::storage::amendments::{Kind, VertexAt};
use crate::storage::archive::owned;
use crate::storage::box_index::EVERYWHERE;
use crate::storage::text::Extent;
use crate::storage::topology_page::EdgeJoin;
use crate::storage::{Counts, FeatureNumber, PageNumber};

/// Reads every page and follows every link. The first flaw is returned as damage.
pub(crate) fn verify(layer: &Layer) -> Result<()> {
    let (pages, record) = (&layer.pages, &layer.pages.record);
    let require = |holds: bool, flaw: &str| if holds { Ok(()) } else { Err(pages.damaged(flaw)) };
    pages.text_chunks(Extent { at: 0, len: record.text_bytes }, |_| ())?;
    pages.sources()?;
    pages.check_notes()?;
    pages.check_derived()?;

    let mut counts = Counts::default();
    let mut patches = 0;
    let mut with_bounds = 0;
    for number in 0..record.heads {
        let feature = layer.feature_at(FeatureNumber(number))?;
        with_bounds += u64::from(verify_feature(&feature)?);
        counts += feature.counts()?;
        patches += feature
            .head
            .geometries
            .iter()
            .map(|geometry| geometry.pages.to_native() as usize + geometry.overflow_pages.len())
            .sum::<usize>();
        layer.reporter.report(Stage::Checking, u64::from(number) + 1, record.heads.into());
    }
    let mut stored_patches = 0;
    for number in 0..record.topology_pages {
        let page = pages.topology(PageNumber(number))?;
        stored_patches += (0..page.columns().patches.len()).filter(|patch| page.has_patch(*patch)).count();
    }
    require(stored_patches == patches, "a topology page holds a geometry of no feature")?;

    // The counts of a decomposition are those of its one template.
    require(counts == record.counts || record.counts.templates < counts.templates, "its counts are wrong")?;

    let (mut ids, mut feature_boxes) = (0, 0);
    pages.each_id(|_| ids += 1)?;
    require(ids == counts.objects, "the id index and the features differ in number")?;
    for entry in pages.search(EVERYWHERE) {
        let entry = entry?;
        if entry.is_whole_feature {
            feature_boxes += 1;
            let footprint =
                layer.feature_at(FeatureNumber(entry.feature))?.own_bounds()?.map(|bounds| bounds.footprint().to_f64());
            require(footprint == Some(entry.footprint), "the box index has a wrong box")?;
        }
    }
    require(feature_boxes == with_bounds, "the box index lacks entries")
}

/// Returns whether the box index should have it.
fn verify_feature(feature: &Feature) -> Result<bool> {
    let (layer, head) = (feature.layer, &feature.head);
    let require = |holds: bool, flaw: &str| {
        if holds { Ok(()) } else { Err(layer.pages.damaged(format!("feature {:?}: {flaw}", feature.id()))) }
    };
    let is_in_text = |extent| owned::<Extent>(extent).range().end <= layer.pages.record.text_bytes;
    let extents = head.geometries.iter().flat_map(|geometry| [&geometry.appearance, &geometry.surfaces.texts]);
    let extents =
        extents.chain(head.geometries.iter().filter_map(|geometry| Some(&geometry.fractions.as_ref()?.texts)));
    require(extents.chain([&head.links, &head.attributes, &head.members]).all(is_in_text), "its text is missing")?;
    require(
        feature.parent()?.is_none_or(|parent| parent.subtree().end >= feature.subtree().end),
        "its parent disowns it",
    )?;
    if !head.is_template && !head.is_deleted {
        let found = layer.find_feature(feature.id())?.map(|found| found.number());
        require(found == Some(feature.number()), "the id index does not lead to it")?;
    }
    for geometry in feature.all_geometries() {
        require(
            geometry.template()?.is_none_or(|template| template.feature().head.is_template),
            "its template is none",
        )?;
        require(links_hold(&geometry)?, "its half-edges do not link up")?;
    }
    let has_box = !head.is_template && feature.own_bounds()?.is_some();
    if has_box {
        let entry = owned::<Option<u64>>(&head.box_entry).map(|place| layer.pages.box_entry(place)).transpose()?;
        require(
            entry.is_some_and(|entry| entry.is_whole_feature && entry.feature == feature.number().0),
            "its box is lost",
        )?;
    }
    Ok(has_box)
}

fn links_hold(geometry: &Geometry) -> Result<bool> {
    let mut half_edges = 0;
    let mut in_rings = 0;
    let mut holds = true;
    for patch in geometry.patches() {
        let patch = patch?;
        let (pin, columns) = (&patch.pin, patch.pin.columns());
        for slot in columns.own_vertices()..columns.vertices_of(patch.index).end {
            let ghost = Vertex { pin: pin.clone(), slot };
            let place = ghost.place().0;
            let home = Vertex { pin: Pinned::load(pin.layer, PageNumber(place.page))?, slot: place.slot.into() };
            holds &= home.slot < home.pin.columns().own_vertices() && home.packed_point() == ghost.packed_point();
        }
        for slot in patch.slots(Kind::HalfEdge) {
            holds &= half_edge_holds(HalfEdge::new(pin.clone(), slot, false))?;
            half_edges += 1;
        }
        let contacts = pin.page.amendments().into_iter().flat_map(|amendments| &amendments.contacts);
        for slot in contacts.map(|contact| contact.face.into()) {
            holds &= pin.page.has(Kind::Face, slot);
            if holds && pin.page.patch_of(Kind::Face, slot) == patch.index {
                for contact in (Face { pin: pin.clone(), slot, mirrored: false }).contacts() {
                    let contact = contact?;
                    holds &= contact.beyond.mirrored
                        || contact.beyond.contacts().any(|back| back.is_ok_and(|back| back.beyond == contact.face));
                }
            }
        }
        if geometry.head().is_edited {
            for face in patch.slots(Kind::Face).map(|slot| Face { pin: pin.clone(), slot, mirrored: false }) {
                for edge in face.half_edges() {
                    holds &= edge?.face()? == face;
                    in_rings += 1;
                }
            }
            for vertex in patch.slots(Kind::Vertex).map(|slot| Vertex { pin: pin.clone(), slot }) {
                if let Some(record) = pin.page.amended::<VertexAt>(vertex.slot) {
                    holds &= HalfEdge::at(pin.layer, record.leaving)?.vertex()? == vertex;
                }
            }
        }
    }
    Ok(holds && (in_rings == half_edges || !geometry.head().is_edited))
}

fn half_edge_holds(edge: HalfEdge) -> Result<bool> {
    let ends = |edge: &HalfEdge| edge.vertex().and_then(|from| Ok([from.id(), edge.clone().next_f()?.vertex()?.id()]));
    let [from, to] = ends(&edge)?;
    let (sym, beyond) = (edge.clone().sym()?, edge.clone().adjacent()?);
    let mut holds = edge.clone().next_f()?.prev_f()? == edge;
    holds &= ends(&sym)? == [to, from] || edge.join() != EdgeJoin::Taped && !beyond.is_exterior();
    holds &= (edge.join() != EdgeJoin::Taped || sym.cell()? == edge.cell()?) && sym.sym()? == edge;
    if !beyond.is_exterior() {
        // The cell beyond may be of another geometry, with vertices of its own.
        holds &= beyond.vertex()?.point() == edge.clone().next_f()?.vertex()?.point();
        holds &= beyond.clone().prev_f()?.adjacent()? == edge.clone().next_f()? && beyond.adjacent()? == edge;
    }
    if let Some(rival) = edge.clone().on_edge().nth(1).transpose()? {
        holds &= rival.join() == edge.join() && [[from, to], [to, from]].contains(&ends(&rival)?);
    }
    Ok(holds)
}
