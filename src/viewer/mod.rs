//! A server on this machine that shows layers in a browser.

mod answers;
mod measures;
mod shown;

use std::collections::HashMap;
use std::fmt;
use std::net::{Ipv4Addr, TcpListener};

use tiny_http::{Header, Method, Request, Response, Server};

use crate::error::{Error, ErrorKind, Result};
use crate::topology::Layer;
use measures::Pointer;
use shown::Shown;

struct PageFile {
    path: &'static str,
    content_type: &'static str,
    text: &'static str,
}

const FILES: [PageFile; 5] = [
    PageFile { path: "/", content_type: "text/html; charset=utf-8", text: include_str!("page/index.html") },
    PageFile { path: "/page.js", content_type: "text/javascript", text: include_str!("page/page.js") },
    PageFile { path: "/scene.js", content_type: "text/javascript", text: include_str!("page/scene.js") },
    PageFile { path: "/measures.js", content_type: "text/javascript", text: include_str!("page/measures.js") },
    PageFile { path: "/glb.js", content_type: "text/javascript", text: include_str!("page/glb.js") },
];
const HEADERS: [(&str, &str); 4] = [
    ("Content-Security-Policy", "default-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-store"),
];

/// Serves a page that shows some layers, on 127.0.0.1. It only reads, and answers only to that address's names.
///
/// ```no_run
/// let layers = topostore::Store::open("city.topo")?.read()?.layers().collect();
/// let viewer = topostore::Viewer::bind(layers, 0)?;
/// println!("{}", viewer.url());
/// viewer.run()?;
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Viewer {
    server: Server,
    port: u16,
    layers: Vec<Shown>,
}

type Query = HashMap<String, String>;

struct Answer {
    status: u16,
    content_type: &'static str,
    body: Vec<u8>,
}

impl Answer {
    fn ok(content_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, content_type, body: body.into() }
    }

    fn refusal(status: u16, cause: &str) -> Self {
        Self { status, content_type: "text/plain; charset=utf-8", body: cause.into() }
    }
}

impl Viewer {
    /// Listens on a port, or with 0 on any that is free.
    ///
    /// ```
    /// # use topostore::{Store, Viewer};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let viewer = Viewer::bind(store.read()?.layers().collect(), 0)?;
    /// println!("open {}", viewer.url());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn bind(layers: Vec<Layer>, port: u16) -> Result<Self> {
        let failed = |cause: &dyn fmt::Display| Error::argument(format!("cannot listen on 127.0.0.1:{port}: {cause}"));
        if layers.is_empty() {
            return Err(Error::argument("there is no layer to show"));
        }
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| failed(&cause))?;
        let port = listener.local_addr().map_err(|cause| failed(&cause))?.port();
        let server = Server::from_listener(listener, None).map_err(|cause| failed(&cause))?;
        Ok(Self { server, port, layers: layers.into_iter().map(Shown::new).collect() })
    }

    /// The address of the page.
    ///
    /// ```
    /// # use topostore::{Store, Viewer};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let viewer = Viewer::bind(vec![town], 0)?;
    /// assert!(viewer.url().starts_with("http://127.0.0.1:"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/", self.port)
    }

    /// Answers until the process ends, or the port fails.
    ///
    /// ```no_run
    /// # use topostore::{Store, Viewer};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// Viewer::bind(vec![town], 8080)?.run()?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn run(&self) -> Result<()> {
        let serve = || -> Result<()> {
            loop {
                // If the port fails, the other thread must end too.
                let request = self.server.recv().inspect_err(|_| self.server.unblock());
                let request = request.map_err(|cause| Error::io(self.url().as_ref(), cause))?;
                let Answer { status, content_type, body } = self.answer(&request);
                let headers = HEADERS
                    .into_iter()
                    .chain([("Content-Type", content_type)])
                    .filter_map(|(name, value)| Header::from_bytes(name, value).ok());
                // A browser that has gone needs no answer.
                _ = request
                    .respond(headers.fold(Response::from_data(body).with_status_code(status), Response::with_header));
            }
        };
        std::thread::scope(|scope| {
            scope.spawn(serve);
            serve()
        })
    }

    fn answer(&self, request: &Request) -> Answer {
        // A page of another site can reach this address under its own name.
        let hosts = Vec::from_iter(request.headers().iter().filter(|header| header.field.equiv("Host")));
        let is_local = |host: &str| {
            ["127.0.0.1", "localhost"].iter().any(|name| {
                host.eq_ignore_ascii_case(&format!("{name}:{}", self.port)) || self.port == 80 && host == *name
            })
        };
        if !matches!(*hosts, [host] if is_local(host.value.as_str())) {
            return Answer::refusal(403, "this server answers only to 127.0.0.1 and localhost");
        } else if ![Method::Get, Method::Head].contains(request.method()) {
            return Answer::refusal(405, "this server only reads");
        }
        let (path, query) = request.url().split_once('?').unwrap_or((request.url(), ""));
        if let Some(file) = FILES.iter().find(|file| file.path == path) {
            return Answer::ok(file.content_type, file.text);
        }
        let query = form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        match self.layers[0].layer.budget.run(|| self.data(path, &query)) {
            Ok(answer) => answer.unwrap_or_else(|| Answer::refusal(404, "there is no such page")),
            Err(error) if matches!(error.kind(), ErrorKind::Damaged { .. } | ErrorKind::Io { .. }) => {
                Answer::refusal(500, &error.to_string())
            }
            Err(error) => Answer::refusal(400, &error.to_string()),
        }
    }

    /// `None` if there is no such path.
    fn data(&self, path: &str, query: &Query) -> Result<Option<Answer>> {
        let text = |name: &str| {
            query.get(name).map(String::as_str).ok_or_else(|| Error::argument(format!("{name} is missing")))
        };
        let number =
            |name: &str| text(name)?.parse::<u32>().map_err(|_| Error::argument(format!("{name} is no number")));
        let layer =
            || self.layers.get(number("layer")? as usize).ok_or_else(|| Error::argument("there is no such layer"));
        let cell = || Ok::<_, Error>([number("column")?, number("row")?]);
        let json = match path {
            "/layers" => self.layers.iter().map(Shown::describe).collect(),
            "/tile" => {
                let tile = layer()?.tile(cell()?, query.contains_key("faults"))?;
                return Ok(Some(Answer::ok("model/gltf-binary", tile)));
            }
            "/invalid" => layer()?.invalid(cell()?)?,
            "/feature" => layer()?.feature(text("id")?, query.contains_key("faults"))?,
            "/attributes" => layer()?.layer.contents()?.attributes.into_keys().collect(),
            "/values" => layer()?.values(cell()?, text("by")?)?,
            "/measures" => {
                layer()?.measures(text("id")?, query.get("pointer").map(|text| pointer(text)).transpose()?)?
            }
            "/graph" => layer()?.graph()?,
            "/route" => layer()?.route(text("from")?, text("to")?)?,
            _ => return Ok(None),
        };
        Ok(Some(Answer::ok("application/json", serde_json::Value::to_string(&json))))
    }
}

/// From the eye, the direction and the height of the cut, with commas between.
fn pointer(text: &str) -> Result<Pointer> {
    match text.split(',').map(str::parse).collect::<Result<Vec<f64>, _>>().as_deref() {
        Ok(&[x, y, z, east, north, up, cut]) => Ok(Pointer { eye: [x, y, z], direction: [east, north, up], cut }),
        _ => Err(Error::argument("a pointer is seven numbers")),
    }
}

impl fmt::Debug for Viewer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Viewer").field(&self.url()).finish()
    }
}
