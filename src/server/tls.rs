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
use lictor::Encoding;

/// A renewed pair serves new connections. Those that are open keep the old one.
pub(super) fn follow(chain: &Path, key: &Path) -> io::Result<Arc<Renewed<TlsAcceptor>>> {
    let paths = (chain.to_owned(), key.to_owned());
    Renewed::follow("certificate", &[chain, key], move |_| acceptor(&paths.0, &paths.1))
}

fn acceptor(chain_path: &Path, key_path: &Path) -> io::Result<TlsAcceptor> {
    let mut settings = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_no_client_auth()
        .with_single_cert(certificates(chain_path)?, key(key_path)?)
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
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(super) fn certificates(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    let pem = read_pem(path)?;
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(chain) if chain.is_empty() => Err(unusable(path, "it holds no certificate in PEM")),
        read => read.map_err(|error| unusable(path, error)),
    }
}

pub(super) fn key(path: &Path) -> io::Result<PrivateKeyDer<'static>> {
    // Its own errors quote from the file.
    PrivateKeyDer::from_pem_slice(read_pem(path)?.as_bytes())
        .map_err(|_| unusable(path, "it holds no private key in PEM"))
}

/// A file that is no text is mostly in DER, and to name a code page for that would mislead.
fn read_pem(path: &Path) -> io::Result<String> {
    let bytes = std::fs::read(path).map_err(|error| unusable(path, error))?;
    Ok(Encoding::decode(bytes.clone())
        .unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
}
