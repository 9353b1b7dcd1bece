//! Client credentials: a name and the SHA-256 hash of a secret for each client.
//!
//! Secrets are 256 random bits, too many to recover from a hash by brute force. So a fast hash is
//! enough, and a flood of wrong secrets costs the service almost nothing.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use axum::http::HeaderValue;
use data_encoding::{BASE64, HEXLOWER, HEXLOWER_PERMISSIVE};
use ring::digest::{SHA256, SHA256_OUTPUT_LEN, digest};
use ring::rand::{SecureRandom, SystemRandom};
use subtle::ConstantTimeEq;

use super::renewal::Renewed;
use super::unusable;
use crate::Encoding;

const HASH_PREFIX: &str = "sha256:";

pub(super) struct Credentials(Vec<Arc<Client>>);

#[derive(PartialEq)]
pub(super) struct Client {
    pub(super) name: String,
    hash: [u8; SHA256_OUTPUT_LEN],
}

/// A new secret for a client, with the line of the credentials file that lets the client in.
///
/// ```
/// let credential = lictor::server::Credential::generate("shop")?;
/// assert!(credential.line().starts_with("shop sha256:"));
/// let header = format!("Authorization: Bearer {}", credential.secret());
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Credential {
    line: String,
    secret: String,
}

impl Credential {
    /// Draws a secret for the client `name`.
    ///
    /// # Errors
    ///
    /// If the name has anything but letters, digits, `.`, `_`, `@` and `-`, or if the system gives no
    /// random numbers.
    pub fn generate(name: &str) -> io::Result<Self> {
        if !is_name(name) {
            let message = "a client's name has only letters, digits, `.`, `_`, `@` and `-`";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let mut random = [0; 32];
        (SystemRandom::new().fill(&mut random))
            .map_err(|_| io::Error::other("the system gives no random numbers"))?;
        let secret = HEXLOWER.encode(&random);
        let hash = HEXLOWER.encode(digest(&SHA256, secret.as_bytes()).as_ref());
        Ok(Self { line: format!("{name} {HASH_PREFIX}{hash}"), secret })
    }

    /// The line for the credentials file, with no line ending. It holds only a hash of the secret.
    pub fn line(&self) -> &str {
        &self.line
    }

    /// The secret, which the client sends as a bearer token or as its password.
    pub fn secret(&self) -> &str {
        &self.secret
    }
}

/// Leaves out the secret.
impl fmt::Debug for Credential {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Credential").field("line", &self.line).finish_non_exhaustive()
    }
}

fn is_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || "._@-".contains(it))
}

impl Credentials {
    pub(super) fn follow(path: &Path) -> io::Result<Arc<Renewed<Self>>> {
        let file = path.to_owned();
        Renewed::follow("credentials", &[path], move |is_renewal| Self::read(&file, is_renewal))
    }

    fn read(path: &Path, is_renewal: bool) -> io::Result<Self> {
        let text = Encoding::read_file(path)?;
        let lines = (1..).zip(text.lines().map(str::trim));
        let clients = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).map(
            |(number, line)| {
                let expected = format_args!("line {number} is not like `NAME {HASH_PREFIX}HASH`");
                Client::parse(line).map(Arc::new).ok_or_else(|| unusable(path, expected))
            },
        );
        // Commenting out the last client revokes it, whereas a blank file is treated as a failed
        // write.
        let may_be_none = is_renewal && !text.trim().is_empty();
        match clients.collect::<io::Result<Vec<_>>>()? {
            clients if clients.is_empty() && !may_be_none => {
                Err(unusable(path, "it names no client"))
            }
            clients => Ok(Self(clients)),
        }
    }

    pub(super) fn has(&self, client: &Arc<Client>) -> bool {
        self.0.contains(client)
    }

    /// Returns the client that a Basic or Bearer `Authorization` header authenticates, if any.
    pub(super) fn check(&self, header: &HeaderValue) -> Option<Arc<Client>> {
        let (scheme, value) = header.to_str().ok()?.split_once(' ')?;
        if scheme.eq_ignore_ascii_case("bearer") {
            return self.find(None, value.trim().as_bytes());
        }
        let pair = BASE64
            .decode(value.trim().as_bytes())
            .ok()
            .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
        let colon = pair.iter().position(|byte| *byte == b':')?;
        self.find(Some(&pair[..colon]), &pair[colon + 1..])
    }

    /// Finds the client with this secret. To avoid timing leaks, every hash is compared in full,
    /// and a name is compared only after its secret has matched.
    fn find(&self, name: Option<&[u8]>, secret: &[u8]) -> Option<Arc<Client>> {
        let hash = digest(&SHA256, secret);
        let owners = self.0.iter().filter(|client| client.hash.ct_eq(hash.as_ref()).into());
        let named = owners.filter(|client| name.is_none_or(|name| name == client.name.as_bytes()));
        named.fold(None, |_, client| Some(Arc::clone(client)))
    }
}

impl Client {
    fn parse(line: &str) -> Option<Self> {
        let (name, hash) =
            line.split_once(char::is_whitespace).filter(|(name, _)| is_name(name))?;
        let hash =
            HEXLOWER_PERMISSIVE.decode(hash.trim().strip_prefix(HASH_PREFIX)?.as_bytes()).ok()?;
        Some(Self { name: name.into(), hash: hash.try_into().ok()? })
    }
}
