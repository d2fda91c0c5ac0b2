//! The library's promises, through its public API, and the command from outside.

mod bad_input;
mod command;
mod corpus;
mod damage;
mod export;
mod formats;
mod joins;
mod operators;
mod overlay;
mod planar_formats;
mod plane_oracle;
mod relate;
mod repair;
mod round_trip;
mod shapes;
mod storage;
mod support;
mod validation;
mod validation_properties;
