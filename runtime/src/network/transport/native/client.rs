//! The native HTTP client and its TLS settings.

use std::fmt::Display;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use reqwest::redirect::{Attempt, Policy};
use reqwest::{Client, Url};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::Verifier;

use crate::network::time::LONGEST_SLEEP;
use crate::network::transport::Endpoint;
use crate::network::{NetworkError, NetworkErrorKind};

const MAX_REDIRECTS: usize = 5;

/// Certificates that are trusted besides the system's.
#[derive(Clone, Default)]
pub(crate) struct Roots(Vec<CertificateDer<'static>>);

impl Roots {
    /// Adds the certificates of a PEM file, or one in DER.
    pub fn add(&mut self, file: &[u8]) -> Result<(), NetworkError> {
        let invalid = |error: &dyn Display| config_error("invalid root certificate", error);
        let mut certificates: Vec<_> = CertificateDer::pem_slice_iter(file)
            .collect::<Result<_, _>>()
            .map_err(|error| invalid(&error))?;
        if certificates.is_empty() {
            certificates.push(file.to_vec().into());
        }
        for certificate in certificates {
            (RootCertStore::empty().add(certificate.clone())).map_err(|error| invalid(&error))?;
            self.0.push(certificate);
        }
        Ok(())
    }
}

/// A client for `endpoint` that offers `protocols` in its TLS handshake.
pub(crate) fn build(
    endpoint: &Endpoint,
    protocols: &[&str],
    connect_timeout: Duration,
) -> Result<Client, NetworkError> {
    let mut tls = tls(endpoint).map_err(|error| config_error("cannot set up TLS", &error))?;
    tls.alpn_protocols = protocols.iter().map(|name| Vec::from(*name)).collect();
    let mut builder = Client::builder()
        .tls_backend_preconfigured(tls)
        .user_agent(concat!("tasuki/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(connect_timeout.min(LONGEST_SLEEP))
        .referer(false)
        .redirect(Policy::custom(redirect));
    if is_loopback(&endpoint.url) {
        builder = builder.no_proxy();
    }
    #[cfg(feature = "cookies")]
    if let Some(jar) = &endpoint.cookies {
        builder = builder.cookie_provider(jar.0.clone());
    }
    builder.build().map_err(|error| endpoint.failure(error))
}

fn tls(endpoint: &Endpoint) -> Result<ClientConfig, rustls::Error> {
    // ring builds far faster than aws-lc. It has no post-quantum key exchange, which rustls warns
    // of; an application that wants it installs another provider as the process default.
    #[allow(deprecated)]
    let provider = (CryptoProvider::get_default().cloned())
        .unwrap_or_else(|| Arc::new(rustls::crypto::ring::default_provider()));
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()?;
    #[cfg(not(target_os = "android"))]
    let verifier = || Verifier::new_with_extra_roots(endpoint.roots.0.clone(), provider);
    #[cfg(target_os = "android")]
    let verifier = || match endpoint.roots.0.is_empty() {
        true => Verifier::new(provider),
        false => Err(rustls::Error::General(
            "Android takes no extra roots".into(),
        )),
    };
    // Plain HTTP must work on a machine that has no certificates.
    let builder = if matches!(endpoint.url.scheme(), "https" | "wss") {
        let verifier = Arc::new(verifier()?);
        builder
            .dangerous()
            .with_custom_certificate_verifier(verifier)
    } else {
        builder.with_root_certificates(RootCertStore::empty())
    };
    Ok(builder.with_no_client_auth())
}

/// Other redirects would drop the body, or hand the headers to another server.
fn redirect(attempt: Attempt<'_>) -> reqwest::redirect::Action {
    let keeps_body = matches!(attempt.status().as_u16(), 307 | 308);
    let same_origin = attempt.previous().first().map(Url::origin) == Some(attempt.url().origin());
    if keeps_body && same_origin && attempt.previous().len() <= MAX_REDIRECTS {
        attempt.follow()
    } else {
        attempt.stop()
    }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

fn config_error(what: &str, cause: &dyn Display) -> NetworkError {
    NetworkError::new(NetworkErrorKind::Config, format_args!("{what}: {cause}"))
}
