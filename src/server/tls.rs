//! Certificates and keys, from files in PEM.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use super::renewal::Renewed;
use super::unusable;
use crate::Encoding;

/// Loads a certificate and key, and reloads them when they change. Open connections keep the old
/// pair.
pub(super) fn follow(chain: &Path, key: &Path) -> io::Result<Arc<Renewed<TlsAcceptor>>> {
    let paths = (chain.to_owned(), key.to_owned());
    Renewed::follow("certificate", &[chain, key], move |_| acceptor(&paths.0, &paths.1))
}

fn acceptor(chain_path: &Path, key_path: &Path) -> io::Result<TlsAcceptor> {
    let mut settings = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_no_client_auth()
        .with_single_cert(Pem::read(chain_path)?.certificates()?, Pem::read(key_path)?.key()?)
        .map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => {
                unusable(key_path, format!("it is not the key of `{}`", chain_path.display()))
            }
            rustls::Error::InvalidCertificate(_) => unusable(chain_path, error),
            _ => unusable(key_path, error),
        })?;
    settings.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(settings).into())
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is far quicker to build")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The text of a file in PEM, with its path for messages.
pub(super) struct Pem<'a> {
    path: &'a Path,
    text: String,
}

impl<'a> Pem<'a> {
    /// Reads a PEM file. Decoding errors are not reported: a file that is not text is usually DER,
    /// and a message about code pages would mislead.
    pub(super) fn read(path: &'a Path) -> io::Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| unusable(path, error))?;
        let text = Encoding::decode(bytes.clone());
        Ok(Self {
            path,
            text: text.unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()),
        })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.text.as_bytes()
    }

    pub(super) fn certificates(&self) -> io::Result<Vec<CertificateDer<'static>>> {
        match CertificateDer::pem_slice_iter(self.bytes()).collect::<Result<Vec<_>, _>>() {
            Ok(chain) if chain.is_empty() => {
                Err(unusable(self.path, "it holds no certificate in PEM"))
            }
            read => read.map_err(|error| unusable(self.path, error)),
        }
    }

    pub(super) fn key(&self) -> io::Result<PrivateKeyDer<'static>> {
        // The parser's own errors quote from the file.
        PrivateKeyDer::from_pem_slice(self.bytes())
            .map_err(|_| unusable(self.path, "it holds no private key in PEM"))
    }
}
