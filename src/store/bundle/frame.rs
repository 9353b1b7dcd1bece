//! The header of a bundle, which identifies the file and detects damage.
//!
//! | Bytes | Hold |
//! | --- | --- |
//! | 8 | [`MAGIC`] |
//! | 4 | the format version |
//! | 8 | the length of the body |
//! | 4 | the CRC-32 of the body |
//!
//! Numbers are little-endian. Only the first two rows hold for every version.

use crate::base::diagnostic::DiagnosticKind;

/// The signature of a bundle. Its first byte cannot start a policy in any supported encoding, and a
/// copy in text mode changes its last byte.
const MAGIC: [u8; 8] = *b"\x89LICTOR\n";

const VERSION: u32 = 1;

pub(super) const HEADER_BYTES: usize = 24;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    Damaged(&'static str),
    Later(u32),
    TooLarge,
}

/// Whether `start` begins with the signature of a bundle, allowing for one damaged byte.
pub(crate) fn starts_like_bundle(start: &[u8]) -> bool {
    let same = MAGIC.iter().zip(start).filter(|(magic, byte)| magic == byte).count();
    same >= MAGIC.len() - 1
}

pub(super) fn wrap(body: &[&[u8]]) -> Vec<u8> {
    let length: usize = body.iter().map(|part| part.len()).sum();
    let mut checksum = crc32fast::Hasher::new();
    body.iter().for_each(|part| checksum.update(part));
    let header: [&[u8]; 4] = [
        &MAGIC,
        &VERSION.to_le_bytes(),
        &(length as u64).to_le_bytes(),
        &checksum.finalize().to_le_bytes(),
    ];
    [&header, body].concat().concat()
}

/// Validates the header and the checksum, and returns the body.
pub(super) fn unwrap(mut bytes: &[u8]) -> Result<&[u8], Refusal> {
    if take(&mut bytes)? != MAGIC {
        return Err(Refusal::Damaged("it does not start as a bundle does"));
    }
    match u32::from_le_bytes(take(&mut bytes)?) {
        VERSION => {}
        0 => return Err(Refusal::Damaged("there is no format version 0")),
        later => return Err(Refusal::Later(later)),
    }
    let length = u64::from_le_bytes(take(&mut bytes)?);
    let checksum = u32::from_le_bytes(take(&mut bytes)?);
    match (bytes.len() as u64).cmp(&length) {
        std::cmp::Ordering::Less => Err(CUT_SHORT),
        std::cmp::Ordering::Greater => Err(Refusal::Damaged("it is longer than it says")),
        _ if crc32fast::hash(bytes) != checksum => Err(Refusal::Damaged("its checksum is wrong")),
        _ => Ok(bytes),
    }
}

const CUT_SHORT: Refusal = Refusal::Damaged("it is cut short");

fn take<const COUNT: usize>(bytes: &mut &[u8]) -> Result<[u8; COUNT], Refusal> {
    let (taken, rest) = bytes.split_first_chunk().ok_or(CUT_SHORT)?;
    *bytes = rest;
    Ok(*taken)
}

impl Refusal {
    pub(super) fn kind(&self) -> DiagnosticKind {
        match self {
            Self::Damaged(_) => DiagnosticKind::DamagedBundle,
            Self::Later(_) => DiagnosticKind::Unsupported,
            Self::TooLarge => DiagnosticKind::Limit,
        }
    }

    /// Returns the error message and the help for the bundle called `name`.
    pub(super) fn words(&self, name: &str) -> (String, &'static str) {
        match self {
            Self::Damaged(how) => (
                format!("{name} is damaged: {how}"),
                "copy it again, in binary mode, or compile it again",
            ),
            Self::Later(version) => (
                format!(
                    "{name} has the format version {version}, and this Lictor reads up to {VERSION}"
                ),
                "upgrade Lictor, or compile the policies with this one",
            ),
            Self::TooLarge => (
                format!("{name} would pass the store's limit on size"),
                "raise the limit `store-bytes`",
            ),
        }
    }
}
