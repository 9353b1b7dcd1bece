# The built-ins that jaq lacks or defines otherwise than jq. A definition can call only those before
# it, the listed ones of jaq, and the native ones.

# Kinds
def booleans: select(type == "boolean");
def numbers: select(type == "number");
def strings: select(type == "string");
def arrays: select(type == "array");
def objects: select(type == "object");
def iterables: select(. >= []);
def scalars: select(. < []);

# Numbers
def isnan: type == "number" and . != .;
def isnormal: fabs | . >= 2.2250738585072014e-308 and . < infinite;
def finites: select(fabs < infinite and . == .);
def normals: select(isnormal);
def pow($base; $power): $base | _power($power);
def exp10: pow(10; .);
def fromdate: fromdateiso8601;
def todate: todateiso8601;

# Loops. None calls itself, so only the steps bound their length.
def recurse: recurse(iterables[]);
def recurse(step; condition): recurse(step | select(condition));
def repeat(outputs): range(infinite) as $_ | outputs;
def while(condition; step): select(condition) | recurse(step; condition);
def until(condition; step): recurse(select(condition | not) | step) | select(condition);

# Order
def group_by(key): _groups(map([key]));
def sort_by(key): [group_by(key)[][]];
def unique_by(key): [group_by(key)[][0]];
def min_by(key): group_by(key)[0][0];
def max_by(key): group_by(key)[-1][-1];
def sort: [_groups(.)[][]];
def unique: [_groups(.)[][0]];
def min: _groups(.)[0][0];
def max: _groups(.)[-1][-1];

# Arrays and objects
def keys: keys_unsorted | sort;
def in(whole): . as $key | whole | has($key);
def inside(whole): . as $part | whole | contains($part);
def index($part): indices($part)[0];
def rindex($part): indices($part)[-1];
def reverse: [.[range(length - 1; -1; -1)]];
def flatten($depth):
  def items($depth): .[] | if $depth > 0 and type == "array" then items($depth - 1) else . end;
  if $depth < 0 then error("flatten depth must not be negative") else [items($depth)] end;
def flatten: flatten(infinite);
def transpose: [range(map(length) | max // 0) as $column | map(.[$column])];
def combinations:
  reduce .[] as $choices ([[]]; [.[] as $chosen | $choices[] | $chosen + [.]]) | .[];
def combinations($count): [range($count) as $_ | .] | combinations;
def from_entries:
  reduce .[] as $entry ({}; . + ($entry | {
    (.key // .k // .name // .Name // .K // .Key | tostring):
      (if has("value") then .value elif has("v") then .v else .Value end)
  }));
def with_entries(change): to_entries | map(change) | from_entries;
def walk(change):
  def visit:
    if type == "array" then map(visit) elif type == "object" then map_values(visit) else . end
    | change;
  visit;
def IN(choices): . as $value | any(choices; . == $value);
def IN(source; choices): any(source; IN(choices));
def INDEX(rows; key): reduce rows as $row ({}; .[$row | key | tostring] = $row);
def INDEX(key): INDEX(.[]; key);

# Paths
def del(doomed): delpaths([path(doomed)]);
def paths: skip(1; path(..));
def paths(condition): skip(1; path_value(..)) | select(.[1] | condition)[0];
def leaf_paths: paths(scalars);

# Strings
def split($separator):
  if type == "string" then . / $separator else error("split needs a string") end;
def join($separator):
  def piece:
    if . == null then "" elif . < [] then tostring else error("Cannot join with \(type)") end;
  [.[] | $separator, piece][1:] | add // "";
def ltrimstr($prefix):
  if all(., $prefix; type == "string") and startswith($prefix) then .[$prefix | length:] else . end;
def rtrimstr($suffix):
  if all(., $suffix; type == "string") and endswith($suffix)
  then .[:length - ($suffix | length)]
  else . end;

# Regular expressions. One argument may be an array of the pattern and its flags.
def _with_flags: if type == "array" then . else [.] end;
def _named: reduce (.captures[] | select(.name)) as $group ({}; . + {($group.name): $group.string});
def test($pattern; $flags): _test($pattern; $flags);
def test($pattern): ($pattern | _with_flags) as [$source, $flags] | _test($source; $flags);
def match($pattern; $flags): _search($pattern; $flags)[1][];
def match($pattern): ($pattern | _with_flags) as [$source, $flags] | match($source; $flags);
def capture($pattern; $flags): match($pattern; $flags) | _named;
def capture($pattern): match($pattern) | _named;
def scan($pattern; $flags):
  match($pattern; "g" + $flags) | if .captures == [] then .string else [.captures[].string] end;
def scan($pattern): scan($pattern; null);
def split($pattern; $flags): _search($pattern; "g" + $flags)[0];
def splits($pattern; $flags): split($pattern; $flags)[];
def splits($pattern): splits($pattern; null);
def sub($pattern; replacement; $flags):
  _search($pattern; $flags) as [$gaps, $matches]
  | [range($matches | length) as $at | $gaps[$at], first($matches[$at] | _named | replacement)]
  | add + $gaps[-1];
def sub($pattern; replacement): sub($pattern; replacement; null);
def gsub($pattern; replacement; $flags): sub($pattern; replacement; "g" + $flags);
def gsub($pattern; replacement): sub($pattern; replacement; "g");

# Formats
def _replace($old; $new): split($old) | join($new);
def _cells(quote):
  map(if type == "string" then quote elif . < [] then . else error("\(type) is no cell") end);
def @json: tojson;
def @uri: tostring | _to_uri;
def @base64: tostring | _to_base64;
def @base64d: tostring | _from_base64;
def @html:
  tostring | _replace("&"; "&amp;") | _replace("<"; "&lt;") | _replace(">"; "&gt;")
  | _replace("'"; "&apos;") | _replace("\""; "&quot;");
def @csv: _cells("\"" + _replace("\""; "\"\"") + "\"") | join(",");
def @tsv:
  _cells(_replace("\\"; "\\\\") | _replace("\t"; "\\t")
    | _replace("\n"; "\\n") | _replace("\r"; "\\r"))
  | join("\t");
def @sh:
  if type == "array" then . else [.] end
  | _cells("'" + _replace("'"; "'\\''") + "'") | map(tostring) | join(" ");
