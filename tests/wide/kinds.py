"""Each engine's built-in column types, with edge values as SQL and keys computed from a column `v`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    type: str
    values: list[str]
    keys: list[str]


def bare(text):
    return text.split("|")


def quoted(text):
    return ["'" + value.replace("'", "''") + "'" for value in text.split("|")]


def integers(bits, signed=True):
    low, high = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)
    return [f"'{n}'" for n in (low, low + 1, 0, 1, 2, 9, 10, 100, high - 1, high)]


TEXTS = quoted("a|A|b|B|ab|a b|a | a||é|E|f|Z|10|9|ß|ss|it's|100%|%s|?|я|Б|ё|😀|😁|a\tb|ä|z|ı|ǆ")
LATIN = quoted("a|A|b|B|ab|a b|a ||é|E|f|Z|10|9|ß|ss|ä|å|ü|y|ÿ")
LONG_TEXTS = [f"'{'x' * 1100}{end}'" for end in "dbca"] + quoted("a|y")
SINGLES = quoted("0.1|4.7|4.6|1234567.9|1234567.0|1234568.1|16777216|16777218|-0.0|0|1e-37|3.4e38|-3.4e38")
DOUBLES = quoted(
    "0.1|0.3|0.30000000000000004|1.04|1.01|-0.0|0|5e-324|1.7976931348623157e308|-1e308|9007199254740992|"
    "9007199254740994|1700000000.02|1700000000.04|1.0000000000000002|1"
)
NOT_FINITE = quoted("NaN|Infinity|-Infinity")
DECIMALS = quoted(
    "1.00000000000000002|1.00000000000000001|1|1.0|5|6|10|-0.00000000000000001|0|999999999999999999.5|"
    "999999999999999999.4"
)
PRICES = quoted("1.04|1.01|5|10|20|-1.5|0|9.99")
DATES = quoted("2024-02-29|2024-03-01|1970-01-01|1969-12-31|1582-10-10|1000-01-01|9999-12-31|2023-12-02")
# Berlin's clocks went back at 01:00 UTC.
STAMPS = quoted(
    "2024-10-27 00:10:00|2024-10-27 00:30:00|2024-10-27 00:50:00|2024-10-27 01:10:00|2024-10-27 01:30:00|"
    "2024-10-27 01:50:00|2024-03-31 02:30:00|2024-03-31 02:30:00.000001|"
    "1970-01-02 00:00:01|2038-01-18 03:14:07"
)
ENDLESS = quoted("infinity|-infinity|0001-01-01")
TIMES = quoted("00:00:00|24:00:00|18:00:00|22:00:00|23:00:00|23:59:59.999999|09:00:00|09:00:00.000001")
ZONED_TIMES = quoted("12:00:00+02|11:00:00+01|10:00:00+00|00:30:00+05|23:30:00-05|10:30:00+00")
INTERVALS = quoted(
    "1 month|30 days|31 days|720 hours|1 year|360 days|364 days|-1 day|0 seconds|25 hours|1 day"
)
UUIDS = [
    f"'{a}-0000-{b}-8000-{c}'"
    for a in ("00000001", "7fffffff", "80000000")
    for b, c in (("1000", "00000000000f"), ("1001", "000000000001"), ("4000", "f00000000000"))
]
DOCUMENTS = quoted('{"s":"a"}|{"s":"b"}|{"s":"c"}|{"s":"B"}|{"s":10}|{"s":9}|{"s":null}|{}|[1]|{"s":true}')
HEX = ["", "00", "0000", "61", "41", "6100", "7f", "80", "ff", "c3a9", "5c", "27"]
ADDRESSES = quoted("10.0.0.2|10.0.0.10|9.0.0.1|192.168.0.1|255.255.255.255|0.0.0.0")

NUMBER_KEYS = bare(
    "-v|v * 0.1|v / 3|v + 0.5|abs(v)|round(v)|v * 1e0|coalesce(v, 0)|v > 1|nullif(v, 1)|v % 7|"
    "CASE WHEN id % 2 = 0 THEN v ELSE 2.5 END|CAST(v AS CHAR(40))|100 / v"
)
TEXT_KEYS = bare(
    "lower(v)|upper(v)|length(v)|substr(v, 1, 1)|coalesce(v, 'b')|trim(v)|v > 'b'|nullif(v, 'a')"
)
ANY_KEYS = bare("v IS NULL|coalesce(v, v)|CASE WHEN id % 3 > 0 THEN v END|CAST(v AS CHAR(60))")
DATE_KEYS = bare("CAST(v AS DATE)|CAST(v AS TIME)|extract(year FROM v)|extract(second FROM v)")


def kinds(types, values, keys=()):
    return [Kind(name, values, [*keys, *ANY_KEYS]) for name in types.split("|")]


def _sqlite():
    numbers = bare("1|1.0|-0.0|0|9007199254740993|9007199254740992.0|9223372036854775807|9e999|-9e999|0.1|10")
    mixed = [*numbers, *quoted("10|9|a|A||1e1| 5"), "X''", "X'61'", "X'00'", "'a' || char(0) || 'b'"]
    collated = [f"v COLLATE {name}" for name in ("NOCASE", "RTRIM", "BINARY", "backwards")]
    casts = [f"CAST(v AS {name})" for name in ("TEXT", "INTEGER", "REAL", "NUMERIC", "BLOB")] + [
        "+v",
        "v || ''",
    ]
    return [
        *kinds("INTEGER", integers(64), NUMBER_KEYS + casts),
        *kinds("REAL", DOUBLES, NUMBER_KEYS + casts),
        *kinds("|INTEGER|REAL|NUMERIC|TEXT|BLOB", mixed, NUMBER_KEYS + casts + collated),
        *kinds(
            "TEXT|TEXT COLLATE NOCASE|TEXT COLLATE RTRIM|TEXT COLLATE backwards", TEXTS, TEXT_KEYS + collated
        ),
        *kinds("TEXT", [*quoted("a|z|é"), "CAST(X'ff' AS TEXT)", "CAST(X'c3' AS TEXT)"], TEXT_KEYS),
        *kinds("BLOB", [f"X'{digits}'" for digits in HEX], ["hex(v)", "length(v)"]),
        *kinds("NEGATED|TEXTUAL|FRAGILE|BOOLEAN", bare("0|1|2|3|9|10|11|100"), NUMBER_KEYS),
        *kinds("DATETIME", STAMPS, ["julianday(v)", "date(v)", "unixepoch(v)"]),
        *kinds("JSON", DOCUMENTS, ["json_extract(v, '$.s')", "v -> 's'", "v ->> 's'"]),
    ]


def _duckdb():
    sizes = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 128}
    collated = [f"v COLLATE {name}" for name in ("NOCASE", "NOACCENT", "NOCASE.NOACCENT", "de", "sv", "C")]
    ancient = quoted("0044-03-15 (BC)|0753-04-21 (BC)|0331-10-01 (BC)|12000-01-01|11000-01-01")
    nanoseconds = [f"'2024-01-01 00:00:00.00000000{n}'" for n in (3, 1, 2)]
    return [
        *(kind for name, bits in sizes.items() for kind in kinds(name, integers(bits), NUMBER_KEYS)),
        *(
            kind
            for name, bits in sizes.items()
            for kind in kinds(f"U{name}", integers(bits, False), NUMBER_KEYS)
        ),
        *kinds("BIGNUM", integers(200)),
        *kinds("FLOAT", SINGLES + NOT_FINITE, NUMBER_KEYS),
        *kinds("DOUBLE", DOUBLES + NOT_FINITE, NUMBER_KEYS),
        *kinds("DECIMAL(38, 17)", DECIMALS, NUMBER_KEYS),
        *kinds("DECIMAL(4, 2)", PRICES, NUMBER_KEYS),
        *kinds("BOOLEAN", bare("true|false"), ["NOT v"]),
        *kinds("VARCHAR|VARCHAR COLLATE NOCASE|VARCHAR COLLATE de", TEXTS, TEXT_KEYS + collated),
        *kinds("BLOB", [f"from_hex('{digits}')" for digits in HEX]),
        *kinds("BIT", quoted("0|1|00|01|10|101|0000000011")),
        *kinds("DATE", DATES + ENDLESS + ancient, [*DATE_KEYS, "v + 1"]),
        *kinds("DATE", DATES[:5], [*DATE_KEYS, "v - DATE '2000-01-01'"]),
        *kinds("TIMESTAMP|TIMESTAMPTZ", STAMPS + ENDLESS + ancient, DATE_KEYS),
        *kinds(
            "TIMESTAMP|TIMESTAMPTZ|TIMESTAMP_S|TIMESTAMP_MS", STAMPS, [*DATE_KEYS, "date_trunc('hour', v)"]
        ),
        *kinds("TIMESTAMP_NS", STAMPS + nanoseconds, DATE_KEYS),
        *kinds("TIME", TIMES),
        *kinds("TIME_NS", [*TIMES[2:], "'09:00:00.000000002'", "'09:00:00.000000001'"]),
        *kinds("TIMETZ", ZONED_TIMES),
        *kinds("INTERVAL", INTERVALS, ["-v", "epoch(v)"]),
        *kinds("UUID", UUIDS),
        *kinds("JSON", DOCUMENTS, ["v -> 's'", "v ->> 's'"]),
        *kinds("VARIANT", bare("1|10|9|2.5|'a'|true")),
        *kinds("GEOMETRY", quoted("POINT(1 2)|POINT(2 1)|POINT(10 1)")),
        *kinds("ENUM('sad', 'ok', 'happy')", quoted("sad|ok|happy"), ["v || ''"]),
        *kinds("INTEGER[]", bare("[]|[1]|[1, 2]|[NULL]|[1, NULL]|[10]|[9]"), ["v[1]", "len(v)"]),
        *kinds("INTEGER[2]", bare("[1, 2]|[1, NULL]|[10, 1]|[9, 1]"), ["v[1]"]),
        *kinds("STRUCT(a INTEGER, b TEXT)", bare("(1, 'b')|(1, 'B')|(NULL, 'a')|(2, NULL)"), ["v.a", "v.b"]),
        *kinds("MAP(TEXT, INTEGER)", bare("MAP {'a': 1}|MAP {'a': 2}|MAP {'B': 0}"), ["v['a']"]),
        *kinds("UNION(n INTEGER, s TEXT)", bare("1|10|9|'a'::TEXT|'1'::TEXT")),
    ]


def _postgres():
    collated = [f'v COLLATE "{name}"' for name in ("C", "und-x-icu", "sv-x-icu", "caseless")]
    ancient = quoted("0044-03-15 BC|0753-04-21 BC|0331-10-01 BC|12000-01-01|11000-01-01")
    texts = 'text|varchar(9)|char(4)|name|text COLLATE "C"|text COLLATE "sv-x-icu"|text COLLATE caseless'
    spans = quoted("empty|[1,5)|[1,10)|[9,10)|(,3)|[2,)")
    days = quoted("empty|[2024-01-01,2024-02-01)|[2024-01-01,)|(,2023-01-01)")
    shapes = {
        "point": "(1,2)|(10,1)|(9,0)",
        "lseg|box|path|line": "((0,0),(1,2))|((3,3),(9,1))",
        "polygon": "((0,0),(1,2),(3,0))|((5,5),(6,7),(9,5))",
        "circle": "<(1,2),1>|<(9,9),2>",
    }
    return [
        *kinds("smallint", integers(16), NUMBER_KEYS),
        *kinds("integer", integers(32), NUMBER_KEYS),
        *kinds("bigint", integers(64), NUMBER_KEYS),
        *kinds("oid", integers(32, False)),
        *kinds("real", SINGLES + NOT_FINITE, NUMBER_KEYS),
        *kinds("double precision", DOUBLES + NOT_FINITE, NUMBER_KEYS),
        *kinds("numeric", DECIMALS + NOT_FINITE, NUMBER_KEYS),
        *kinds("numeric(9, 2)|money|price", PRICES, NUMBER_KEYS),
        *kinds("boolean", bare("true|false"), ["NOT v"]),
        *kinds(texts, TEXTS, TEXT_KEYS + collated),
        *kinds('"char"', quoted("a|B|z|0")),
        *kinds("bytea", [f"decode('{digits}', 'hex')" for digits in HEX]),
        *kinds("varbit", quoted("0|1|00|01|10|101")),
        *kinds("bit(3)", quoted("000|001|100|111")),
        *kinds("date|timestamp|timestamptz", DATES + ENDLESS + ancient, DATE_KEYS),
        *kinds("date", DATES[:5], [*DATE_KEYS, "v - DATE '2000-01-01'"]),
        *kinds(
            "timestamp|timestamptz",
            STAMPS,
            [*DATE_KEYS, "v AT TIME ZONE 'Europe/Berlin'", "v - '2020-01-01'"],
        ),
        *kinds("time", TIMES),
        *kinds("timetz", ZONED_TIMES),
        *kinds("interval", INTERVALS, ["-v", "extract(epoch FROM v)"]),
        *kinds("uuid", UUIDS),
        *kinds("json|jsonb", DOCUMENTS, ["v -> 's'", "v ->> 's'"]),
        *kinds("inet|cidr", ADDRESSES + quoted("::1|10.0.0.0/8")),
        *kinds("macaddr|macaddr8", quoted("08:00:2b:01:02:03|ff:00:00:00:00:00|0a:00:2b:01:02:03")),
        *kinds("pg_lsn", quoted("0/A|0/10|1/0|F/0|10/0")),
        *kinds("tid", quoted("(0,10)|(0,9)|(10,1)|(9,1)")),
        *kinds("xid8", quoted("9|10|100")),
        *kinds("regtype", quoted("text|integer|boolean|date")),
        *kinds("tsvector|tsquery", quoted("b|a|aa|z")),
        *kinds("xml", quoted("<a/>|<b/>")),
        *kinds("jsonpath", quoted("$.a|$.b")),
        *kinds("feeling", quoted("sad|ok|happy"), ["v::text"]),
        *kinds("integer[]|text[]", quoted("{}|{1}|{1,2}|{NULL}|{10}|{9}|{{1},{2}}"), ["v[1]"]),
        *kinds("pair", quoted("(1,b)|(1,B)|(,a)|(10,)|(9,a)|(,)"), ["(v).a", "(v).b"]),
        *kinds("int4range|int8range|numrange", spans, ["lower(v)"]),
        *kinds("daterange|tsrange|tstzrange", days, ["lower(v)"]),
        *kinds("int4multirange", quoted("{}|{[1,5)}|{[1,2),[9,10)}|{[10,11)}")),
        *(kind for name, text in shapes.items() for kind in kinds(name, quoted(text), ["v <-> point(3, 3)"])),
    ]


def _mysql():
    sizes = {"TINYINT": 8, "SMALLINT": 16, "MEDIUMINT": 24, "INT": 32, "BIGINT": 64}
    numbers = [*NUMBER_KEYS, "v DIV 2", "CAST(v AS FLOAT)", "CAST(v AS DECIMAL(9, 1))", "if(id % 2, v, 'a')"]
    names = ("bin", "general_ci", "unicode_ci", "swedish_ci", "general_nopad_ci", "uca1400_as_cs")
    texts = [*TEXT_KEYS, "BINARY v", "v + 0", *(f"v COLLATE utf8mb4_{name}" for name in names)]
    moments = [*DATE_KEYS, "v + 0", "v + INTERVAL 1 DAY", "unix_timestamp(v)", "coalesce(v, 'never')"]
    zeros = quoted("0000-00-00|2024-00-00|2024-02-00")
    documents = ["JSON_EXTRACT(v, '$.s')", "JSON_VALUE(v, '$.s')", "JSON_UNQUOTE(JSON_EXTRACT(v, '$.s'))"]
    return [
        *(kind for name, bits in sizes.items() for kind in kinds(name, integers(bits), numbers)),
        *(
            kind
            for name, bits in sizes.items()
            for kind in kinds(f"{name} UNSIGNED", integers(bits, False), numbers)
        ),
        *kinds("INT(5) ZEROFILL|BOOLEAN", integers(7, False), numbers),
        *kinds("FLOAT", SINGLES, numbers),
        *kinds("DOUBLE", DOUBLES, numbers),
        *kinds("DOUBLE(9, 2)|FLOAT(7, 2)|DECIMAL(9, 2)", PRICES, numbers),
        *kinds("DECIMAL(65, 30)", DECIMALS, numbers),
        *kinds("BIT(10)|BIT(64)", bare("0|1|2|255|256|1023"), ["v + 0"]),
        *kinds("|".join(f"VARCHAR(9) COLLATE utf8mb4_{name}" for name in names), TEXTS, texts),
        *kinds("CHAR(4)|TINYTEXT|TEXT|MEDIUMTEXT|VARCHAR(9) CHARSET utf16", TEXTS, texts),
        *kinds("VARCHAR(9) CHARSET latin1|VARCHAR(9) COLLATE latin1_german2_ci", LATIN, TEXT_KEYS),
        *kinds("LONGTEXT|LONGBLOB|VARCHAR(2000)", LONG_TEXTS, TEXT_KEYS),
        *kinds("BINARY(3)|VARBINARY(3)|TINYBLOB|BLOB|MEDIUMBLOB", [f"X'{n}'" for n in HEX], ["hex(v)"]),
        *kinds("DATE|DATETIME", DATES + zeros, moments),
        *kinds("DATETIME(6)|TIMESTAMP NULL|TIMESTAMP(6) NULL", STAMPS, moments),
        *kinds(
            "TIME|TIME(6)", TIMES + quoted("-838:59:59|838:59:59|-00:00:01|-00:00:00.5|100:00:00"), ["v + 0"]
        ),
        *kinds("YEAR", bare("0|1901|1999|2000|2155"), numbers),
        *kinds("ENUM('sad', 'ok', 'happy', '1')", quoted("sad|ok|happy|1"), ["v + 0", "concat(v)"]),
        *kinds("SET('z', 'a', 'm')", quoted("|z|a|z,a|m|a,m"), ["v + 0", "concat(v)"]),
        *kinds("JSON", DOCUMENTS, documents),
        *kinds("UUID", UUIDS),
        *kinds("INET4", ADDRESSES),
        *kinds("INET6", quoted("::1|::10|::9|ff::|1::|::ffff:1.2.3.4")),
        *kinds("POINT|GEOMETRY", bare("POINT(1, 2)|POINT(10, 1)|POINT(-9, 0)"), ["ST_X(v)"]),
    ]


KINDS = {"sqlite": _sqlite(), "duckdb": _duckdb(), "postgres": _postgres(), "mysql": _mysql()}
PREPARATION = {
    "duckdb": ["SET TimeZone = 'UTC'", "SET threads = 1"],  # Threads break ties differently at each run.
    "postgres": [
        "SET TimeZone = 'UTC'",
        "CREATE TYPE feeling AS ENUM ('sad', 'ok', 'happy')",
        "CREATE TYPE pair AS (a integer, b text)",
        "CREATE DOMAIN price AS numeric(9, 2)",
        "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    ],
    "mysql": ["SET time_zone = '+00:00', sql_mode = ''"],
}
