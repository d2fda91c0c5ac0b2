//! A route on its floor plans, as SVG.

use std::fmt::Write;

use super::xml::escaped;

/// The pixels of a plan's width, and of the room for its title.
const WIDTH: f64 = 900.0;
const TITLE: f64 = 36.0;
const STYLE: &str = "text{font-family:sans-serif;text-anchor:middle;fill:#333}.title{font:bold 15px sans-serif;text-anchor:start}\
path{fill:#f3f1ec;stroke:#555;fill-rule:evenodd}.on{fill:#dcebfa}\
polyline{fill:none;stroke:#c22;stroke-width:3;stroke-linejoin:round}circle{fill:#c22;stroke:#fff}";

pub(crate) struct PlanRoom {
    pub label: String,
    pub rings: Vec<Vec<[f64; 2]>>,
    pub centre: [f64; 2],
    pub is_on_route: bool,
}

#[derive(Default)]
pub(crate) struct FloorPlan {
    pub title: String,
    pub rooms: Vec<PlanRoom>,
    /// The stretches of the route on this floor.
    pub lines: Vec<Vec<[f64; 2]>>,
}

/// One below the other, all on one scale.
pub(crate) fn draw_plans(plans: &[FloorPlan]) -> String {
    let lists = plans.iter().flat_map(|plan| plan.rooms.iter().flat_map(|room| &room.rings).chain(&plan.lines));
    let [low, high] = lists.flatten().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], point| {
        [[0, 1].map(|axis| low[axis].min(point[axis])), [0, 1].map(|axis| high[axis].max(point[axis]))]
    });
    let scale = (WIDTH - TITLE) / (high[0] - low[0]).max(high[1] - low[1]).max(f64::MIN_POSITIVE);
    let height = ((high[1] - low[1]) * scale).max(0.0) + 1.5 * TITLE;
    let all = (height * plans.len() as f64).ceil();
    let mut svg =
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {all}\">\n<style>{STYLE}</style>\n");
    _ = writeln!(svg, "<rect width=\"{WIDTH}\" height=\"{all}\" fill=\"#fff\"/>");
    for (index, plan) in plans.iter().enumerate() {
        let top = index as f64 * height;
        let place = |[x, y]: [f64; 2]| [(x - low[0]) * scale + TITLE / 2.0, top + TITLE + (high[1] - y) * scale];
        let points = |line: &[[f64; 2]]| {
            Vec::from_iter(line.iter().map(|point| place(*point)).map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ")
        };
        _ = writeln!(svg, "<text class=\"title\" x=\"18\" y=\"{:.0}\">{}</text>", top + 24.0, escaped(&plan.title));
        for room in &plan.rooms {
            let outline: String = room.rings.iter().map(|ring| format!("M{}Z", points(ring))).collect();
            let class = if room.is_on_route { " class=\"on\"" } else { "" };
            _ = writeln!(svg, "<path{class} d=\"{outline}\"><title>{}</title></path>", escaped(&room.label));
        }
        for line in &plan.lines {
            _ = writeln!(svg, "<polyline points=\"{}\"/>", points(line));
            for [x, y] in [line.first(), line.last()].into_iter().flatten().map(|end| place(*end)) {
                _ = writeln!(svg, "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"5\"/>");
            }
        }
        for (room, [x, y]) in plan.rooms.iter().map(|room| (room, place(room.centre))) {
            let [across, up] = [0, 1].map(|axis| {
                let values = room.rings.iter().flatten().map(|point| point[axis]);
                (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)) * scale
            });
            // The size at which the label is as long as that; it stands upright in a narrow room.
            let fitting = |length: f64| (1.6 * length / room.label.chars().count().max(1) as f64).clamp(4.0, 11.0);
            let (size, angle) = if fitting(up) > fitting(across) { (fitting(up), -90) } else { (fitting(across), 0) };
            let transform = format!("translate({x:.1} {y:.1}) rotate({angle})");
            _ = writeln!(
                svg,
                "<text transform=\"{transform}\" y=\"-7\" font-size=\"{size:.1}\">{}</text>",
                escaped(&room.label)
            );
        }
    }
    svg + "</svg>\n"
}
