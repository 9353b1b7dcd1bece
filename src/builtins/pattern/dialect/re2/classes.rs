//! The classes that RE2 knows by name.
//!
//! The Unicode names are listed because Go takes each in one spelling only, while `regex` also
//! takes aliases, any case and many other properties.

use crate::builtins::pattern::dialect::set::{ASCII_DIGIT, ASCII_WORD, Set};

const POSIX: &str =
    "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";

const CATEGORIES: &str = "\
    Cc Cf Co L Ll Lm Lo Lt Lu M Mc Me Mn N Nd Nl No P Pc Pd Pe Pf Pi Po Ps S Sc Sk Sm So \
    Z Zl Zp Zs";

/// The scripts of Unicode 15.
const SCRIPTS: &str = "\
    Adlam Ahom Anatolian_Hieroglyphs Arabic Armenian Avestan Balinese Bamum Bassa_Vah Batak \
    Bengali Bhaiksuki Bopomofo Brahmi Braille Buginese Buhid Canadian_Aboriginal Carian \
    Caucasian_Albanian Chakma Cham Cherokee Chorasmian Common Coptic Cuneiform Cypriot \
    Cypro_Minoan Cyrillic Deseret Devanagari Dives_Akuru Dogra Duployan Egyptian_Hieroglyphs \
    Elbasan Elymaic Ethiopic Georgian Glagolitic Gothic Grantha Greek Gujarati Gunjala_Gondi \
    Gurmukhi Han Hangul Hanifi_Rohingya Hanunoo Hatran Hebrew Hiragana Imperial_Aramaic Inherited \
    Inscriptional_Pahlavi Inscriptional_Parthian Javanese Kaithi Kannada Katakana Kawi Kayah_Li \
    Kharoshthi Khitan_Small_Script Khmer Khojki Khudawadi Lao Latin Lepcha Limbu Linear_A \
    Linear_B Lisu Lycian Lydian Mahajani Makasar Malayalam Mandaic Manichaean Marchen \
    Masaram_Gondi Medefaidrin Meetei_Mayek Mende_Kikakui Meroitic_Cursive Meroitic_Hieroglyphs \
    Miao Modi Mongolian Mro Multani Myanmar Nabataean Nag_Mundari Nandinagari New_Tai_Lue Newa \
    Nko Nushu Nyiakeng_Puachue_Hmong Ogham Ol_Chiki Old_Hungarian Old_Italic Old_North_Arabian \
    Old_Permic Old_Persian Old_Sogdian Old_South_Arabian Old_Turkic Old_Uyghur Oriya Osage \
    Osmanya Pahawh_Hmong Palmyrene Pau_Cin_Hau Phags_Pa Phoenician Psalter_Pahlavi Rejang Runic \
    Samaritan Saurashtra Sharada Shavian Siddham SignWriting Sinhala Sogdian Sora_Sompeng Soyombo \
    Sundanese Syloti_Nagri Syriac Tagalog Tagbanwa Tai_Le Tai_Tham Tai_Viet Takri Tamil Tangsa \
    Tangut Telugu Thaana Thai Tibetan Tifinagh Tirhuta Toto Ugaritic Vai Vithkuqi Wancho \
    Warang_Citi Yezidi Yi Zanabazar_Square";

/// The set of `\d`, `\s` or `\w`.
pub(super) fn perl(letter: char) -> Option<Set> {
    match letter {
        'd' => Some(Set::of(ASCII_DIGIT)),
        // Unlike `[:space:]`, this leaves out the vertical tab.
        's' => Some(Set::of(&[('\t', '\n'), ('\x0C', '\r'), (' ', ' ')])),
        'w' => Some(Set::of(ASCII_WORD)),
        _ => None,
    }
}

pub(super) fn posix(name: &str) -> Option<Set> {
    is_listed(POSIX, name).then(|| Set::named(&format!("[:{name}:]")).spelled_out())
}

pub(super) fn unicode(name: &str) -> Option<Set> {
    match name {
        "Any" => Some(Set::of(&[('\0', char::MAX)])),
        // Go leaves unassigned code points out of this category.
        "C" => Some(Set::named(r"\p{Cc}\p{Cf}\p{Co}")),
        // No string contains a surrogate.
        "Cs" => Some(Set::default()),
        _ if is_listed(CATEGORIES, name) => Some(Set::named(&format!(r"\p{{gc={name}}}"))),
        _ if is_listed(SCRIPTS, name) => Some(Set::named(&format!(r"\p{{sc={name}}}"))),
        _ => None,
    }
}

fn is_listed(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}
