//! The thread that writes the decision log, so that a slow disk delays no decision.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::Backoff;
use super::output::Output;

const MAX_QUEUED_BYTES: usize = 16 << 20;
/// Lines are gathered up to about this size for one write.
const BATCH_BYTES: usize = 64 << 10;
const FINISHING: Duration = Duration::from_secs(5);

pub(super) struct Queue {
    entries: Sender<Entry>,
    counts: Arc<Counts>,
}

#[derive(Default)]
struct Counts {
    queued_bytes: AtomicUsize,
    lost_lines: AtomicU64,
}

enum Entry {
    Line(String),
    Reopen,
    /// A flush marker. The sender is dropped once all earlier entries are written.
    End(Sender<()>),
}

impl Queue {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let ((entries, queued), counts) = (mpsc::channel(), Arc::<Counts>::default());
        let writer = Writer {
            path: path.to_owned(),
            output: Output::open(path)?,
            counts: Arc::clone(&counts),
            is_losing: false,
            next_reopen: None,
            backoff: Backoff::default(),
        };
        std::thread::Builder::new()
            .name("lictor-log".to_owned())
            .spawn(move || writer.run(&queued))?;
        Ok(Self { entries, counts })
    }

    /// Queues a line without blocking. If the queue is full, the line is counted as lost.
    pub(super) fn push(&self, line: String) {
        let (Counts { queued_bytes, lost_lines }, length) = (&*self.counts, line.len());
        let has_room = queued_bytes.fetch_add(length, Relaxed) < MAX_QUEUED_BYTES;
        if !has_room || self.entries.send(Entry::Line(line)).is_err() {
            queued_bytes.fetch_sub(length, Relaxed);
            lost_lines.fetch_add(1, Relaxed);
        }
    }

    pub(super) fn lost_lines(&self) -> u64 {
        self.counts.lost_lines.load(Relaxed)
    }

    pub(super) fn reopen(&self) {
        // The writer lives as long as this queue.
        let _ = self.entries.send(Entry::Reopen);
    }

    /// Waits for the queue to be written, and gives up after `FINISHING` if the output is stuck.
    pub(super) fn finish(&self) {
        let (sender, written) = mpsc::channel();
        let _ = self.entries.send(Entry::End(sender));
        if written.recv_timeout(FINISHING) == Err(RecvTimeoutError::Timeout) {
            log::error!("the decision log is stuck, so its last lines are lost");
        }
        if let lost @ 1.. = self.lost_lines() {
            log::warn!("the decision log has lost {lost} of its lines");
        }
    }
}

struct Writer {
    path: PathBuf,
    output: Output,
    counts: Arc<Counts>,
    /// Whether the last write failed.
    is_losing: bool,
    /// When to next try reopening the file, if a reopen is pending. Until then, lines go to the old
    /// file.
    next_reopen: Option<Instant>,
    backoff: Backoff,
}

impl Writer {
    fn run(mut self, entries: &Receiver<Entry>) {
        let mut lines = String::new();
        loop {
            let wait = self.next_reopen.map_or(Duration::MAX, |due| due - Instant::now());
            let mut next = match entries.recv_timeout(wait) {
                Err(RecvTimeoutError::Disconnected) => return,
                received => received.ok(),
            };
            while let Some(Entry::Line(line)) = &next {
                lines.push_str(line);
                next = (lines.len() < BATCH_BYTES).then(|| entries.try_recv().ok()).flatten();
            }
            self.write(&lines);
            lines.clear();
            match next {
                Some(Entry::Reopen) => self.reopen(),
                Some(Entry::End(written)) => drop(written),
                _ if self.next_reopen.is_some_and(|due| due <= Instant::now()) => self.reopen(),
                _ => {}
            }
        }
    }

    fn write(&mut self, lines: &str) {
        if lines.is_empty() {
            return;
        }
        let loss = self.output.append(lines.as_bytes()).err();
        self.counts.queued_bytes.fetch_sub(lines.len(), Relaxed);
        let was_losing = std::mem::replace(&mut self.is_losing, loss.is_some());
        let Some(loss) = loss else {
            if was_losing {
                log::info!("the decision log is written again");
            }
            return;
        };
        self.counts.lost_lines.fetch_add(loss.lines as u64, Relaxed);
        if !was_losing {
            log::error!("cannot write the decision log: {}", loss.cause);
        }
        // Schedule a reopen, as the file handle itself may be broken, for example after an outage
        // of a network drive.
        self.next_reopen.get_or_insert_with(|| Instant::now() + self.backoff.next_pause());
    }

    fn reopen(&mut self) {
        match Output::open(&self.path) {
            Ok(output) => {
                (self.output, self.next_reopen) = (output, None);
                if !self.is_losing {
                    self.backoff = Backoff::default();
                }
            }
            Err(error) => {
                if self.next_reopen.is_none() {
                    log::error!("cannot reopen `{}` yet: {error}", self.path.display());
                }
                self.next_reopen = Some(Instant::now() + self.backoff.next_pause());
            }
        }
    }
}
