//! The names of time zones, as Java reads them.

use super::{Clock, Scanner, Zone};

/// Java's zone abbreviations, as `ABBREVIATION=zone` pairs.
const SHORT_NAMES: &str = "\
    ACT=Australia/Darwin AET=Australia/Sydney AGT=America/Argentina/Buenos_Aires ART=Africa/Cairo \
    AST=America/Anchorage BET=America/Sao_Paulo BST=Asia/Dhaka CAT=Africa/Harare \
    CNT=America/St_Johns CST=America/Chicago CTT=Asia/Shanghai EAT=Africa/Addis_Ababa \
    ECT=Europe/Paris IET=America/Indiana/Indianapolis IST=Asia/Kolkata JST=Asia/Tokyo \
    MIT=Pacific/Apia NET=Asia/Yerevan NST=Pacific/Auckland PLT=Asia/Karachi PNT=America/Phoenix \
    PRT=America/Puerto_Rico PST=America/Los_Angeles SST=Pacific/Guadalcanal VST=Asia/Ho_Chi_Minh \
    EST=-05:00 MST=-07:00 HST=-10:00";

fn expand(name: &str) -> &str {
    let mut entries = SHORT_NAMES.split(' ').take_while(|_| name.len() == 3);
    entries.find_map(|entry| entry.strip_prefix(name)?.strip_prefix('=')).unwrap_or(name)
}

impl Zone {
    /// Parses an IANA name, an offset with an optional `UTC` or `GMT` prefix, or one of Java's
    /// abbreviations. An empty name means the local zone.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = expand(name);
        match ["UTC", "GMT", "UT"].iter().find_map(|prefix| name.strip_prefix(prefix)) {
            _ if name.is_empty() => Some(Self::Local),
            Some("") => Some(Self::Fixed(0)),
            offset => Scanner::whole(offset.unwrap_or(name), Scanner::lone_offset)
                .map(Self::Fixed)
                .or_else(|| Self::from_database(name)),
        }
    }

    /// Looks up an IANA zone. The database ignores case but Java does not, so the case is checked
    /// here.
    fn from_database(name: &str) -> Option<Self> {
        let zone = jiff::tz::TimeZoneDatabase::bundled().get(name).ok()?;
        (zone.iana_name() == Some(name)).then_some(Self::Named(zone))
    }
}

impl Scanner<'_> {
    /// Reads an offset that is the whole input, in which case `+2`, `+02` and `+0230` are accepted
    /// too.
    pub(crate) fn lone_offset(&mut self) -> Option<i32> {
        match self.rest {
            [_, _] => Some(self.sign()? * self.number::<i32>(1)? * 3600),
            b"Z" => self.offset(),
            _ => self.signed_offset(self.rest.contains(&b':'), 1, 3),
        }
    }
}

impl Clock {
    /// Returns the IANA name of the local zone, if this is the system clock and its zone has a
    /// name.
    pub(crate) fn zone_name(&self) -> Option<&'static str> {
        self.0.is_none().then(system_zone_name)?
    }
}

fn system_zone_name() -> Option<&'static str> {
    static NAME: std::sync::LazyLock<Option<String>> = std::sync::LazyLock::new(|| {
        let name = std::env::var("TZ").ok().or_else(|| iana_time_zone::get_timezone().ok());
        name.filter(|name| Zone::from_database(name).is_some())
    });
    NAME.as_deref()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::time::Precision;

    #[test]
    fn wall_times_resolve_as_java_resolves_them() {
        let clock = Clock::at("2024-01-01T00:00:00+05:30").unwrap();
        for (name, wall, expected) in [
            ("Europe/Berlin", "2024-03-31T02:30", Some("2024-03-31T03:30+02:00")),
            ("Europe/Berlin", "2024-03-31T12:00", Some("2024-03-31T12:00+02:00")),
            ("Europe/Berlin", "2024-10-27T02:30", Some("2024-10-27T02:30+02:00")),
            ("PST", "2024-07-01T12:00", Some("2024-07-01T12:00-07:00")),
            ("EST", "2024-07-01T12:00", Some("2024-07-01T12:00-05:00")),
            ("GMT+6", "2024-07-01T12:00", Some("2024-07-01T12:00+06:00")),
            ("-0230", "2024-07-01T12:00", Some("2024-07-01T12:00-02:30")),
            ("", "2024-07-01T12:00", Some("2024-07-01T12:00+05:30")),
            ("europe/berlin", "2024-07-01T12:00", None),
        ] {
            let wall = Scanner::whole(wall, Scanner::wall_time).unwrap();
            let moment = Zone::named(name).map(|zone| zone.resolve(wall, &clock));
            let found = moment.map(|moment| moment.written(Precision::Brief).to_string());
            assert_eq!(found.as_deref(), expected, "{name}");
        }
    }
}
