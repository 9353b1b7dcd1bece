//! The client of Speedle's token asserter, made anew when its certificates change on disk.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::renewal::Renewed;
use super::{tls, unusable};
use crate::remote::Asserter;

#[derive(Clone, Debug, Default)]
pub(super) struct Certificates {
    pub(super) roots: Option<PathBuf>,
    /// The client's chain and key.
    pub(super) identity: Option<(PathBuf, PathBuf)>,
}

impl Certificates {
    pub(super) fn paths(&self) -> Vec<&Path> {
        let identity = self.identity.iter().flat_map(|(chain, key)| [chain, key]);
        self.roots.iter().chain(identity).map(PathBuf::as_path).collect()
    }

    pub(super) fn follow(&self, asserter: &Asserter) -> io::Result<Arc<Renewed<Asserter>>> {
        let (files, asserter) = (self.clone(), asserter.clone());
        Renewed::follow("asserter's certificates", &self.paths(), move |_| {
            files.give_to(asserter.clone())
        })
    }

    /// Each file is parsed here first, so that an error can name the file that is at fault.
    fn give_to(&self, mut asserter: Asserter) -> io::Result<Asserter> {
        if let Some(roots) = &self.roots {
            let roots = tls::Pem::read(roots)?;
            roots.certificates()?;
            asserter = asserter.roots(roots.bytes()).map_err(|cause| {
                io::Error::other(format!("cannot use `--asserter-roots`: {cause}"))
            })?;
        }
        if let Some((chain, key_path)) = &self.identity {
            let chain = tls::Pem::read(chain)?;
            chain.certificates()?;
            let key = tls::Pem::read(key_path)?;
            key.key()?;
            asserter = (asserter.identity(chain.bytes(), key.bytes()))
                .map_err(|cause| unusable(key_path, cause))?;
        }
        Ok(asserter)
    }
}
