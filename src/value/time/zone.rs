//! Time zones: the host's own, fixed offsets, and with the feature `zones` those that IANA names.

use chrono::{Local, TimeZone};

use super::{Clock, Moment, SECONDS_PER_DAY, Scanner, WallTime, civil};

pub(crate) enum Zone {
    /// The zone of the [`Clock`].
    Local,
    /// In seconds east of UTC.
    Fixed(i32),
    #[cfg(feature = "zones")]
    Named(jiff::tz::TimeZone),
}

/// The abbreviations that Java keeps, each before what it stands for.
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
    /// Takes an IANA name, an offset with or without `UTC` or `GMT` before it, one of Java's
    /// abbreviations, or nothing for the local zone.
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

    /// The database ignores case, and Java does not.
    #[cfg(feature = "zones")]
    fn from_database(name: &str) -> Option<Self> {
        let zone = jiff::tz::TimeZoneDatabase::bundled().get(name).ok()?;
        (zone.iana_name() == Some(name)).then_some(Self::Named(zone))
    }

    #[cfg(not(feature = "zones"))]
    fn from_database(_name: &str) -> Option<Self> {
        None
    }

    /// The same instant, at the offset that this zone has then.
    pub(crate) fn view(&self, moment: Moment, clock: &Clock) -> Moment {
        Moment { offset: self.offset_at(moment.seconds, clock), ..moment }
    }

    /// When this zone's clocks show `wall`. A time that a change of offset repeats or skips is read
    /// at the offset from before the change.
    pub(crate) fn resolve(&self, wall: WallTime, clock: &Clock) -> Moment {
        let seconds = wall.at_offset(0).seconds;
        let [before, after] = [-SECONDS_PER_DAY, SECONDS_PER_DAY]
            .map(|shift| wall.at_offset(self.offset_at(seconds + shift, clock)));
        let exists = |moment: &Moment| self.view(*moment, clock) == *moment;
        [before, after].into_iter().find(exists).unwrap_or_else(|| self.view(before, clock))
    }

    fn offset_at(&self, seconds: i64, clock: &Clock) -> i32 {
        match (self, &clock.0) {
            (Self::Fixed(offset), _) | (Self::Local, Some((_, offset))) => *offset,
            (Self::Local, None) => {
                Local.offset_from_utc_datetime(&civil(seconds)).local_minus_utc()
            }
            #[cfg(feature = "zones")]
            (Self::Named(zone), _) => {
                let end = if seconds < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX };
                zone.to_offset(jiff::Timestamp::from_second(seconds).unwrap_or(end)).seconds()
            }
        }
    }
}

impl Clock {
    /// The IANA name of the local zone, where it is the system's and has one.
    pub(crate) fn zone_name(&self) -> Option<&'static str> {
        self.0.is_none().then(system_zone_name)?
    }
}

#[cfg(feature = "zones")]
fn system_zone_name() -> Option<&'static str> {
    static NAME: std::sync::LazyLock<Option<String>> = std::sync::LazyLock::new(|| {
        let name = std::env::var("TZ").ok().or_else(|| iana_time_zone::get_timezone().ok());
        name.filter(|name| Zone::from_database(name).is_some())
    });
    NAME.as_deref()
}

#[cfg(not(feature = "zones"))]
fn system_zone_name() -> Option<&'static str> {
    None
}

#[cfg(all(test, feature = "zones"))]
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
