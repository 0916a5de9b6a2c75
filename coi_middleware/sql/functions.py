"""Built-in functions that neither write nor vary, but that sqlglot leaves unnamed.

Any other unnamed function may be the user's own, and may write. The lists are by engine, since one engine's
built-in name is free for the user's own function in another.
"""

_DUCKDB = """
    age array_cosine_distance array_cosine_similarity array_distance array_dot_product array_extract
    array_inner_product array_to_json array_value bar bin bit_count cardinality century concat_ws
    damerau_levenshtein date_part date_sub datepart days_in_month decade element_at enum_code epoch epoch_ms
    epoch_ns epoch_us even fdiv fmod format_bytes gamma gcd hamming hash icu_sort_key instr isfinite isoyear
    jaccard jaro_similarity json json_array_length json_contains json_exists json_valid json_value lcm lgamma
    list_aggregate list_avg list_cosine_similarity list_count list_distance list_dot_product list_extract
    list_first list_has_all list_inner_product list_last list_position list_reverse list_sum list_unique
    make_date make_timestamp make_timestamp_ns make_timestamptz
    map_contains map_extract microsecond millisecond nfc_normalize
    octet_length ord prefix printf range regexp_split_to_array round_even row row_to_json sha256 st_astext
    st_distance_sphere strftime strip_accents strlen suffix timezone to_hours to_json to_minutes to_months
    to_seconds to_weeks to_years trunc try_strptime typeof url_decode url_encode weekday yearweek
"""
_SQLITE = """
    bm25 concat_ws date datetime glob highlight instr json json_array json_array_length json_each
    json_error_position json_insert json_patch json_pretty json_quote json_remove json_replace json_set
    json_tree json_valid jsonb julianday likelihood likely octet_length printf quote snippet strftime time
    timediff trunc typeof unhex unixepoch unlikely zeroblob
"""
_POSTGRES = """
    acosd age all array_dims array_fill array_lower array_ndims array_positions array_replace array_to_json
    array_upper asind atan2d atand bit_count btrim cardinality concat_ws convert_from convert_to cosd
    cosine_distance current_setting date_part daterange family gcd get_bit get_byte host inner_product
    int4range int8range isempty isfinite json_array_elements json_array_elements_text json_array_length
    json_build_array json_build_object json_each json_each_text json_object_keys json_strip_nulls json_typeof
    jsonb_array_elements jsonb_array_elements_text jsonb_array_length jsonb_build_array jsonb_build_object
    jsonb_each jsonb_each_text jsonb_extract_path jsonb_extract_path_text jsonb_insert jsonb_object
    jsonb_object_keys jsonb_path_exists jsonb_path_match jsonb_path_query jsonb_path_query_array
    jsonb_path_query_first jsonb_pretty jsonb_set jsonb_strip_nulls jsonb_typeof justify_days justify_hours
    justify_interval l2_distance lcm lower_inc lower_inf make_date make_timestamp make_timestamptz masklen
    min_scale network num_nonnulls num_nulls numnode numrange octet_length pg_typeof phraseto_tsquery
    plainto_tsquery point quote_ident quote_literal quote_nullable regexp_match regexp_matches
    regexp_split_to_array regexp_split_to_table row row_to_json scale setweight sha224 sha256 similarity sind
    st_astext st_contains st_dwithin st_geomfromtext st_intersects st_makepoint st_setsrid st_transform
    st_within st_x st_y strict_word_similarity tand timezone to_ascii to_json to_jsonb to_tsquery to_tsvector
    trim_scale trunc ts_headline ts_rank ts_rank_cd tsrange tstzrange unaccent upper_inc upper_inf
    websearch_to_tsquery width_bucket word_similarity
"""
_MYSQL = """
    adddate addtime bin concat_ws conv crc32 elt export_set field find_in_set from_days from_unixtime
    get_format inet6_aton inet6_ntoa inet_aton inet_ntoa instr interval is_ipv4 is_ipv6 json_array
    json_compact json_contains json_contains_path json_depth json_exists json_insert json_length
    json_merge_patch json_overlaps json_query json_quote json_replace json_search json_unquote json_valid
    make_set makedate microsecond natural_sort_key oct octet_length ord period_add period_diff point quote row
    sec_to_time sha st_astext st_contains st_distance_sphere st_geomfromtext st_intersects st_within st_x st_y
    strcmp subdate subtime time time_format time_to_sec timediff to_seconds unix_timestamp weekday
    weight_string yearweek
"""
_AGGREGATES = {
    "duckdb": "arbitrary entropy favg fsum geomean histogram json_group_array mad mean product weighted_avg",
    "sqlite": "total",
    "postgres": "every jsonb_agg range_agg",
    "mysql": "json_arrayagg json_objectagg std",
}
_SCALARS = {"duckdb": _DUCKDB, "sqlite": _SQLITE, "postgres": _POSTGRES, "mysql": _MYSQL}

AGGREGATES = frozenset(" ".join(_AGGREGATES.values()).split())
PURE = {name: frozenset(f"{words} {_AGGREGATES.get(name, '')}".split()) for name, words in _SCALARS.items()}
