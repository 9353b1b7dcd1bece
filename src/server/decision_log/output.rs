//! The decision log's file. It holds whole lines only, even when the disk fills up.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::Backoff;

pub(super) struct Output {
    file: File,
    /// Whether the file ends in a partial line that could not be removed.
    is_mid_line: bool,
}

/// A write that failed, and how many of its lines are not in the file.
pub(super) struct Loss {
    pub(super) lines: usize,
    pub(super) cause: io::Error,
}

impl Output {
    /// Opens `path` for appending. `-` means standard output.
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { file: standard_output()?, is_mid_line: false });
        }
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o640);
        let file = options.create(true).append(true).open(path)?;
        // A process that was killed can have left half a line.
        let is_mid_line = path.is_file() && last_byte(path).is_ok_and(|byte| byte != b'\n');
        Ok(Self { file, is_mid_line })
    }

    /// Appends `lines`, each of which must end with a line feed.
    pub(super) fn append(&mut self, lines: &[u8]) -> Result<(), Loss> {
        let loss = |rest, cause| Loss { lines: memchr::memchr_iter(b'\n', rest).count(), cause };
        if self.is_mid_line {
            self.write(b"\n").map_err(|(_, cause)| loss(lines, cause))?;
            self.is_mid_line = false;
        }
        self.write(lines).map_err(|(count, cause)| {
            let (written, rest) = lines.split_at(count);
            let torn = written.iter().rev().take_while(|byte| **byte != b'\n').count();
            self.is_mid_line = torn > 0 && self.take_back(torn as u64).is_err();
            loss(rest, cause)
        })
    }

    /// Writes all of `bytes`. An error includes the number of bytes that were written.
    fn write(&mut self, bytes: &[u8]) -> Result<(), (usize, io::Error)> {
        let (mut written, mut backoff) = (0, Backoff::default());
        while written < bytes.len() {
            match self.file.write(&bytes[written..]) {
                Ok(0) => return Err((written, ErrorKind::WriteZero.into())),
                Ok(count) => (written, backoff) = (written + count, Backoff::default()),
                // Another process that shares standard output may have made it non-blocking.
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
                {
                    std::thread::sleep(backoff.next_pause());
                }
                Err(error) => return Err((written, error)),
            }
        }
        Ok(())
    }

    /// Cuts off the last `count` bytes, unless another process has written after them.
    fn take_back(&mut self, count: u64) -> io::Result<()> {
        let (end, length) = (self.file.stream_position()?, self.file.metadata()?.len());
        let start = end.checked_sub(count).filter(|_| end == length).ok_or(ErrorKind::Other)?;
        self.file.set_len(start)?;
        self.file.seek(SeekFrom::Start(start)).map(drop)
    }
}

fn last_byte(path: &Path) -> io::Result<u8> {
    let (mut file, mut byte) = (File::open(path)?, [0]);
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut byte).map(|()| byte[0])
}

/// Returns standard output as an unbuffered file. The standard library's buffer would hide how much
/// was written.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
