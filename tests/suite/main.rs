//! The library's promises, through its public API, and the command from outside.

mod bad_input;
mod command;
mod corpus;
mod damage;
mod edit_model;
mod editing;
mod export;
mod flow;
mod formats;
mod joins;
mod operators;
mod overlay;
mod planar_formats;
mod plane_oracle;
mod point_formats;
mod relate;
mod repair;
mod round_trip;
mod shapes;
mod storage;
mod structures;
mod support;
mod terrain;
mod validation;
mod validation_properties;
