//! The `topostore` command: arguments in, library calls, text out.

mod check;
mod compact;
mod completions;
mod delete;
mod destination;
mod dissolve;
mod escape;
mod export;
mod flow;
mod graph;
mod height;
mod import;
mod indoor;
mod info;
mod interrupt;
mod join;
mod locate;
mod measure;
mod nearest;
mod neighbours;
mod operand;
mod overlay;
mod position;
mod progress;
mod ray;
mod reach;
mod reading;
mod relate;
mod repair;
mod rooms;
mod route;
mod selection;
mod session;
mod set;
mod solids;
mod source;
mod table;
mod terrain;
mod text;
mod validate;
mod verdicts;
#[cfg(feature = "view")]
mod view;
mod walls;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use session::{Answer, Session, SharedArgs};

const EXAMPLES: &str = "\
Examples:
  topostore validate town.city.json
  topostore import city.topo tiles/*.city.jsonl --layer city
  topostore join places.csv countries.shp --predicate within
  topostore export city.topo centre.obj --bbox 84700,446600,84900,446800 --lod 2.2

Exit status: 0 done or valid; 1 the answer is no; 2 bad arguments or input.";

/// Keeps city models and 2D layers as topology in one file, and answers exactly.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(Subcommand)]
enum Command {
    Import(import::Args),
    Info(info::Args),
    Export(export::Args),
    Validate(validate::Args),
    #[cfg(feature = "view")]
    View(view::Args),
    Relate(relate::Args),
    Join(join::Args),
    Neighbours(neighbours::Args),
    Walls(walls::Args),
    Graph(graph::Args),
    Route(route::Args),
    Escape(escape::Args),
    Reach(reach::Args),
    Rooms(rooms::Args),
    Measure(measure::Args),
    Locate(locate::Args),
    Nearest(nearest::Args),
    Ray(ray::Args),
    Overlay(overlay::Args),
    Dissolve(dissolve::Args),
    Repair(repair::Args),
    Terrain(terrain::Args),
    Height(height::Args),
    Flow(flow::Args),
    Set(set::Args),
    Delete(delete::Args),
    Check(check::Args),
    Compact(compact::Args),
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    hide_panics_of_damaged_files();
    interrupt::tidy_up_on_signal();
    let session = Session::new(&arguments.shared);
    let outcome = match arguments.command {
        Command::Import(args) => import::run(&args, &session),
        Command::Info(args) => info::run(&args, &session),
        Command::Export(args) => export::run(&args, &session),
        Command::Validate(args) => validate::run(&args, &session),
        #[cfg(feature = "view")]
        Command::View(args) => view::run(&args, &session),
        Command::Relate(args) => relate::run(&args, &session),
        Command::Join(args) => join::run(&args, &session),
        Command::Neighbours(args) => neighbours::run(&args, &session),
        Command::Walls(args) => walls::run(&args, &session),
        Command::Graph(args) => graph::run(&args, &session),
        Command::Route(args) => route::run(&args, &session),
        Command::Escape(args) => escape::run(&args, &session),
        Command::Reach(args) => reach::run(&args, &session),
        Command::Rooms(args) => rooms::run(&args, &session),
        Command::Measure(args) => measure::run(&args, &session),
        Command::Nearest(args) => nearest::run(&args, &session),
        Command::Ray(args) => ray::run(&args, &session),
        Command::Locate(args) => locate::run(&args, &session),
        Command::Overlay(args) => overlay::run(&args, &session),
        Command::Repair(args) => repair::run(&args, &session),
        Command::Dissolve(args) => dissolve::run(&args, &session),
        Command::Terrain(args) => terrain::run(&args, &session),
        Command::Height(args) => height::run(&args, &session),
        Command::Flow(args) => flow::run(&args, &session),
        Command::Set(args) => set::run(&args, &session),
        Command::Delete(args) => delete::run(&args, &session),
        Command::Check(args) => check::run(&args, &session),
        Command::Compact(args) => compact::run(&args, &session),
        Command::Completions(args) => completions::run(&args, Arguments::command(), &session),
    };
    interrupt::wait_if_interrupted();
    match outcome {
        Ok(Answer::Yes) => ExitCode::SUCCESS,
        Ok(Answer::No) => ExitCode::from(1),
        Err(failure) => {
            if !failure.is_closed_pipe() {
                session.tell(&format!("error: {failure}"));
            }
            ExitCode::from(2)
        }
    }
}

/// The library catches the panics of redb, laz and tiff on damaged files and returns them as errors, which say more.
fn hide_panics_of_damaged_files() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic
            .location()
            .is_some_and(|location| ["redb-", "laz-", "tiff-"].iter().any(|name| location.file().contains(name)))
        {
            usual(panic);
        }
    }));
}
