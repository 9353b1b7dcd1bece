//! Which servers a call over TLS trusts.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "SAPL and SPDL each use a part"))]

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{
    WantsClientCert, verify_server_cert_signed_by_trust_anchor, verify_server_name,
};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, ConfigBuilder, DigitallySignedStruct, OtherError,
    RootCertStore, SignatureScheme,
};

use super::Backoff;

/// Returns TLS settings that trust only `roots`, or the system's roots if `None`.
pub(super) fn settings(
    roots: Option<Vec<CertificateDer<'static>>>,
) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>, String> {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but is far quicker to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let roots = roots.map(Roots::given).transpose()?;
    let verifier = Verifier { roots, algorithms: provider.signature_verification_algorithms };
    Ok(ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier)))
}

#[derive(Debug)]
struct Roots {
    store: RootCertStore,
    certificates: Vec<CertificateDer<'static>>,
    /// Why some of the system's roots may be missing.
    gap: Option<MissingRoots>,
}

/// The system's roots could not all be read, so a rejected certificate may in fact be valid.
#[derive(Clone, Debug)]
pub(super) struct MissingRoots(String);

impl fmt::Display for MissingRoots {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "cannot read the system's trusted roots: {}", self.0)
    }
}

impl Error for MissingRoots {}

impl Roots {
    fn new(certificates: Vec<CertificateDer<'static>>, gap: Option<MissingRoots>) -> Self {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates.iter().cloned());
        Self { store, certificates, gap }
    }

    fn given(certificates: Vec<CertificateDer<'static>>) -> Result<Self, String> {
        let roots = Self::new(certificates, None);
        match roots.certificates.len() - roots.store.len() {
            _ if roots.store.is_empty() => return Err("expected certificates in PEM".to_owned()),
            0 => {}
            count => log::warn!(target: "lictor::remote", "cannot use {count} of the given roots"),
        }
        Ok(roots)
    }

    fn read_from_system() -> Self {
        let found = rustls_native_certs::load_native_certs();
        let gap = found.errors.first().map(ToString::to_string);
        let gap = gap.or_else(|| found.certs.is_empty().then(|| "there are none".to_owned()));
        Self::new(found.certs, gap.map(MissingRoots))
    }

    /// Returns the system's roots. They are read at the first handshake, and again, with back-off,
    /// until a read is complete.
    fn of_system() -> Arc<Self> {
        static KEPT: Mutex<(Option<Arc<Roots>>, Backoff)> =
            Mutex::new((None, Backoff::up_to(Duration::from_secs(5))));
        let (kept, retry) = &mut *KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(roots) = kept.as_ref().filter(|it| it.gap.is_none() || retry.is_pausing()) {
            return Arc::clone(roots);
        }
        let roots = Self::read_from_system();
        if roots.gap.is_some() {
            retry.fail()
        } else {
            retry.reset()
        }
        Arc::clone(kept.insert(Arc::new(roots)))
    }

    /// Overrides one verification error: a pinned certificate, itself among the roots, that is
    /// rejected for having `CA:TRUE`, which `openssl req -x509` sets. webpki checks the validity
    /// dates before that flag.
    fn override_refusal(
        &self,
        shown: &CertificateDer<'_>,
        refusal: rustls::Error,
    ) -> Result<(), rustls::Error> {
        use rustls::Error::InvalidCertificate;
        match (&refusal, &self.gap) {
            (InvalidCertificate(CertificateError::Other(OtherError(cause))), _)
                if matches!(cause.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
                    && self.certificates.iter().any(|root| root[..] == shown[..]) =>
            {
                Ok(())
            }
            (InvalidCertificate(CertificateError::UnknownIssuer), Some(gap)) => {
                Err(rustls::Error::Other(OtherError(Arc::new(gap.clone()))))
            }
            _ => Err(refusal),
        }
    }
}

#[derive(Debug)]
struct Verifier {
    /// `None` means the system's roots.
    roots: Option<Roots>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let (parsed, algorithms) = (ParsedCertificate::try_from(shown)?, self.algorithms.all);
        let verify = |roots: &Roots| {
            let store = &roots.store;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                store,
                intermediates,
                now,
                algorithms,
            )
            .or_else(|refusal| roots.override_refusal(shown, refusal))
        };
        self.roots.as_ref().map_or_else(|| verify(&Roots::of_system()), verify)?;
        verify_server_name(&parsed, name).map(|()| ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
