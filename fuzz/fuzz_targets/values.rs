//! What is parsed from arguments: geometries, numbers, boxes, patterns and strategies.
#![no_main]

use libfuzzer_sys::fuzz_target;
use topostore::{Decimal, Predicate, Rect, SimpleGeometry, Strategy};

fuzz_target!(|text: &str| {
    if let Ok(number) = text.parse::<Decimal>() {
        assert_eq!(number.to_string().parse::<Decimal>().ok(), Some(number));
    }
    if let Ok(geometry) = text.parse::<SimpleGeometry>() {
        let written = geometry.to_string();
        assert_eq!(written.parse::<SimpleGeometry>().unwrap().to_string(), written);
    }
    _ = (text.parse::<Rect>(), text.parse::<Predicate>(), text.parse::<Strategy>());
});
