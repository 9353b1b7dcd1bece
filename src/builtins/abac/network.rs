//! IP addresses, and the networks that hold them.

use std::net::{IpAddr, Ipv4Addr};

use crate::value::Value;

/// Parses an IP address into its bits, left-aligned, and its width in bits. An IPv6 zone is
/// ignored.
fn address(text: &str) -> Option<(u128, u32)> {
    let (bare, zone) = text.split_once('%').map_or((text, None), |(bare, zone)| (bare, Some(zone)));
    match (bare.parse().ok()?, zone) {
        (IpAddr::V4(address), None) => Some((u128::from(address.to_bits()) << 96, 32)),
        (IpAddr::V6(address), _)
            if zone.is_none_or(|it| !it.is_empty() && !it.contains(['%', '/'])) =>
        {
            Some((address.to_bits(), 128))
        }
        _ => None,
    }
}

/// Parses a network into the high and low halves of its address, its prefix length, and its address
/// width in bits.
pub(super) fn network(text: &str) -> Option<[i64; 4]> {
    let (base, mask) = text.split_once('/').map_or((text, None), |(base, mask)| (base, Some(mask)));
    let (bits, width) = address(base)?;
    let prefix = match mask {
        None => width,
        Some(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => digits.parse().ok()?,
        Some(dotted) => {
            let mask = dotted.parse::<Ipv4Addr>().ok().filter(|_| width == 32)?.to_bits();
            [mask, !mask]
                .into_iter()
                .find(|it| it.leading_ones() == it.count_ones())?
                .leading_ones()
        }
    };
    let has_host_bits = bits.unbounded_shl(prefix) != 0;
    (prefix <= width && !has_host_bits).then_some([
        (bits >> 64) as i64,
        bits as i64,
        prefix.into(),
        width.into(),
    ])
}

pub(crate) fn in_network(text: Value<'_>, network: Value<'_>) -> bool {
    use Value::Integer;
    let (
        Value::Text(text),
        Value::Array(&[Integer(high), Integer(low), Integer(prefix), Integer(width)]),
    ) = (text, network)
    else {
        return false;
    };
    let base = u128::from(high as u64) << 64 | u128::from(low as u64);
    address(text).is_some_and(|(bits, own)| {
        i64::from(own) == width && i64::from((bits ^ base).leading_zeros()) >= prefix
    })
}
