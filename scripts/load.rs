//! A bounded load run against `lictor serve` on loopback. It needs Linux, and 12,000 open files.
//!
//! ```sh
//! cargo build --release --bin lictor --example load
//! target/release/examples/load target/release/lictor
//! ```
//!
//! It prints its figures, and fails if one misses its goal.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

const OTHER_POLICIES: usize = 1000;
const CONNECTIONS: usize = 16;
const ROUNDS: usize = 9;
const ROUND: Duration = Duration::from_secs(1);
const STREAMS: usize = 5000;
const RELOADS: usize = 100;
const PATIENCE: Duration = Duration::from_secs(60);

const SAPL: &str = r#"{"subject":{"name":"ann","role":"doctor","ward":7},"action":"read","resource":{"type":"record","ward":7}}"#;
const AUTHZEN: &str = r#"{"subject":{"type":"user","id":"ann","role":"doctor","ward":7},"action":{"name":"read"},"resource":{"type":"record","id":"1","ward":7}}"#;

fn main() -> Fallible<()> {
    let service = Service::start(&std::env::args().nth(1).ok_or("usage: load PATH-OF-LICTOR")?)?;
    let goals = [rates(&service)?, reloads(&service)?, streams(&service)?];
    if goals.contains(&false) { Err("a goal was missed".into()) } else { Ok(()) }
}

struct Service {
    process: Child,
    folder: tempfile::TempDir,
    address: String,
}

impl Service {
    fn start(binary: &str) -> Fallible<Self> {
        let folder = tempfile::tempdir()?;
        let other =
            |number| format!("policy \"{number}\" permit resource.type == \"type {number}\"\n");
        let others: String = (0..OTHER_POLICIES).map(other).collect();
        fs::write(
            folder.path().join("others.sapl"),
            format!("set \"others\" deny-overrides\n{others}"),
        )?;
        write_version(folder.path().to_owned(), 0)?;
        let mut command = Command::new(binary);
        command.arg("serve").arg(folder.path()).args(["--listen", "127.0.0.1:0"]);
        let mut service = Self {
            process: command.stderr(Stdio::piped()).spawn()?,
            folder,
            address: String::new(),
        };
        let mut log = BufReader::new(service.process.stderr.take().ok_or("no log")?)
            .lines()
            .map_while(Result::ok);
        let address =
            log.find_map(|line| Some(line.split_once("listening on http://")?.1.to_owned()));
        service.address = address.ok_or("the service did not start")?;
        thread::spawn(move || log.count());
        Ok(service)
    }

    fn edit(&self, version: usize) -> Fallible<()> {
        write_version(self.folder.path().to_owned(), version)
    }

    fn connect(&self) -> Fallible<Connection> {
        let socket = TcpStream::connect(&self.address)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(PATIENCE))?;
        Ok(Connection(BufReader::with_capacity(1024, socket)))
    }

    /// The processor time of all its threads.
    fn busy_time(&self) -> Fallible<Duration> {
        let threads = fs::read_dir(format!("/proc/{}/task", self.process.id()))?.flatten();
        let times = threads.filter_map(|it| fs::read_to_string(it.path().join("schedstat")).ok());
        Ok(Duration::from_nanos(
            times.filter_map(|it| it.split(' ').next()?.parse::<u64>().ok()).sum(),
        ))
    }

    fn peak_mebibytes(&self) -> Fallible<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
        Ok(peak.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// Two files, written in place, so that a program made of half an edit has an answer of its own.
fn write_version(folder: PathBuf, version: usize) -> Fallible<()> {
    for part in ["obligation", "advice"] {
        let target = r#"permit resource.type == "record" where subject.role == "doctor"; subject.ward == resource.ward;"#;
        fs::write(
            folder.join(format!("{part}.sapl")),
            format!("policy \"{part}\" {target} {part} {version}"),
        )?;
    }
    Ok(())
}

fn answer_of(version: usize) -> String {
    format!(r#"{{"decision":"PERMIT","obligations":[{version}],"advice":[{version}]}}"#)
}

fn post(route: &str, body: &str) -> String {
    let head = "HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length";
    format!("POST {route} {head}: {}\r\n\r\n{body}", body.len())
}

struct Connection(BufReader<TcpStream>);

impl Connection {
    fn line(&mut self) -> Fallible<String> {
        let mut line = String::new();
        match self.0.read_line(&mut line)? {
            0 => Err("the service closed a connection".into()),
            _ => Ok(line),
        }
    }

    /// The body of the response, which must have the status 200.
    fn ask(&mut self, request: &str) -> Fallible<String> {
        self.0.get_mut().write_all(request.as_bytes())?;
        let (mut line, mut length) = (self.line()?, 0);
        if !line.starts_with("HTTP/1.1 200") {
            return Err(line.into());
        }
        while line != "\r\n" {
            line = self.line()?;
            length =
                line.strip_prefix("content-length: ").map_or(Ok(length), |it| it.trim().parse())?;
        }
        let mut body = vec![0; length];
        self.0.read_exact(&mut body)?;
        Ok(String::from_utf8(body)?)
    }

    fn expect_event(&mut self, expected: &str) -> Fallible<()> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if let Some(event) = self.line()?.strip_prefix("data:") {
                return if event.trim() == expected { Ok(()) } else { Err(event.into()) };
            }
        }
        Err("a stream was not updated".into())
    }
}

/// Asks on all connections while `meanwhile` runs. Gives the counts of all answers and of wrong ones.
fn hammer(
    service: &Service,
    request: &str,
    is_right: impl Fn(&str) -> bool + Sync,
    meanwhile: impl FnOnce() -> Fallible<()>,
) -> Fallible<(usize, usize)> {
    let is_over = AtomicBool::new(false);
    let client = || -> Fallible<_> {
        let (mut connection, mut counts) = (service.connect()?, (0, 0));
        while !is_over.load(Ordering::Relaxed) {
            counts = (counts.0 + 1, counts.1 + usize::from(!is_right(&connection.ask(request)?)));
        }
        Ok(counts)
    };
    thread::scope(|scope| {
        let clients: Vec<_> = (0..CONNECTIONS).map(|_| scope.spawn(client)).collect();
        let result = meanwhile();
        is_over.store(true, Ordering::Relaxed);
        clients.into_iter().try_fold(result.map(|()| (0, 0))?, |sum, client| {
            let counts = client.join().map_err(|_| "a client panicked")??;
            Ok((sum.0 + counts.0, sum.1 + counts.1))
        })
    })
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// The routes take turns, so that what else the machine does weighs on all alike.
fn rates(service: &Service) -> Fallible<bool> {
    let routes = [
        ("health", "GET /health HTTP/1.1\r\nhost: localhost\r\n\r\n".to_owned(), r#""ok""#),
        ("decide-once", post("/api/pdp/decide-once", SAPL), "PERMIT"),
        ("evaluation", post("/access/v1/evaluation", AUTHZEN), "obligations"),
    ];
    let mut figures = routes.each_ref().map(|_| (Vec::new(), Vec::new()));
    for ((_, request, expected), position) in
        routes.iter().zip(0..).cycle().take(ROUNDS * routes.len())
    {
        let (start, busy) = (Instant::now(), service.busy_time()?);
        let pause = || {
            thread::sleep(ROUND);
            Ok(())
        };
        let (count, 0) = hammer(service, request, |answer| answer.contains(expected), pause)?
        else {
            return Err("there were wrong answers".into());
        };
        figures[position].0.push(count as f64 / start.elapsed().as_secs_f64());
        figures[position]
            .1
            .push(service.busy_time()?.saturating_sub(busy).as_secs_f64() * 1e6 / count as f64);
    }
    let (health, mut is_met) = (figures[0].0.clone(), true);
    for ((name, ..), (rates, times)) in routes.iter().zip(figures) {
        let share =
            100.0 * median(rates.iter().zip(&health).map(|(rate, health)| rate / health).collect());
        let (rate, time) = (median(rates), median(times));
        println!(
            "{name}: {rate:.0} requests a second, {share:.0}% of health, {time:.1} µs of the service's processor time each"
        );
        is_met &= share >= 80.0;
    }
    Ok(is_met)
}

fn reloads(service: &Service) -> Fallible<bool> {
    let (request, answers) = (post("/api/pdp/decide-once", SAPL), [0, 1].map(answer_of));
    let edit = || {
        let mut connection = service.connect()?;
        for version in (1..=RELOADS).map(|number| number % 2) {
            let start = service.edit(version).map(|()| Instant::now())?;
            while connection.ask(&request)? != answers[version] {
                if start.elapsed() > PATIENCE {
                    return Err("an edit was not put in force".into());
                }
                thread::sleep(Duration::from_millis(5));
            }
        }
        Ok(())
    };
    let (count, wrong) =
        hammer(service, &request, |answer| answers.iter().any(|it| it == answer), edit)?;
    println!(
        "{RELOADS} reloads: {count} requests, none failed, {wrong} answers that neither version gives"
    );
    Ok(wrong == 0)
}

fn streams(service: &Service) -> Fallible<bool> {
    let (request, mut connections) = (post("/api/pdp/decide", SAPL), Vec::new());
    for _ in 0..STREAMS {
        let mut connection = service.connect()?;
        connection.0.get_mut().write_all(request.as_bytes())?;
        connection.expect_event(&answer_of(RELOADS % 2))?;
        connections.push(connection);
    }
    let start = service.edit(2).map(|()| Instant::now())?;
    connections.iter_mut().try_for_each(|connection| connection.expect_event(&answer_of(2)))?;
    let (time, peak) = (start.elapsed().as_secs_f64(), service.peak_mebibytes()?);
    println!(
        "{STREAMS} streams: all updated {time:.2} s after one edit, peak resident memory {peak:.0} MiB"
    );
    Ok(peak < 256.0)
}
