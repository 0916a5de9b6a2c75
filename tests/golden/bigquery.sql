-- # A filter and a descending number
SELECT id FROM products WHERE category = 'audio' OR stars > 3 ORDER BY rating DESC LIMIT 5;
SELECT id FROM products WHERE category = 'audio' OR stars > 3 ORDER BY CASE WHEN rating >= 4.9599 THEN 1 ELSE 2 END LIMIT 5;

-- # Two keys, the last a decimal
SELECT id FROM products ORDER BY stars DESC, price LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN stars > 4 THEN 1 WHEN stars = 4 AND price IS NULL THEN 1 WHEN stars = 4 AND price <= 14.25 THEN 1 ELSE 2 END LIMIT 5;

-- # A tie at the cut is split on the key
SELECT id FROM products ORDER BY stars DESC LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN stars > 4 THEN 1 WHEN stars = 4 AND id <= 5 THEN 1 ELSE 2 END LIMIT 5;

-- # NULL's default place, ascending
SELECT id FROM products ORDER BY reviews LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN reviews IS NULL THEN 1 WHEN reviews <= 2 THEN 1 ELSE 2 END LIMIT 5;

-- # NULL's default place, descending
SELECT id FROM products WHERE id < 195 OR id > 198 ORDER BY reviews DESC LIMIT 5;
SELECT id FROM products WHERE id < 195 OR id > 198 ORDER BY CASE WHEN reviews >= 189 THEN 1 ELSE 2 END LIMIT 5;

-- # NULLS FIRST
SELECT id FROM products ORDER BY stock NULLS FIRST LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN stock IS NULL THEN 1 WHEN stock <= 4 THEN 1 ELSE 2 END LIMIT 5;

-- # Text with a quote, a backslash and an accent
SELECT id FROM products ORDER BY name LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN name IS NULL THEN 1 WHEN name <= '004 O\'Neil\\é' THEN 1 ELSE 2 END LIMIT 5;

-- # Text with a line break
SELECT id FROM products ORDER BY note LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN note IS NULL THEN 1 WHEN note <= '004\u000ax' THEN 1 ELSE 2 END LIMIT 5;

-- # A date
SELECT id FROM products ORDER BY released DESC LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN released >= DATE '2024-12-27' THEN 1 ELSE 2 END LIMIT 5;

-- # A timestamp
SELECT id FROM products ORDER BY updated DESC LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN updated >= '2024-12-31 08:00:00.250000' THEN 1 ELSE 2 END LIMIT 5;

-- # A timestamp with a time zone
SELECT id FROM products ORDER BY sold DESC LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN sold >= '2024-12-31 08:00:00+00:00' THEN 1 ELSE 2 END LIMIT 5;

-- # A boolean
SELECT id FROM products ORDER BY in_stock DESC, id LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN in_stock > TRUE THEN 1 WHEN in_stock = TRUE AND id IS NULL THEN 1 WHEN in_stock = TRUE AND id <= 6 THEN 1 ELSE 2 END LIMIT 5;

-- # A quoted name
SELECT id FROM products ORDER BY `list price` LIMIT 5;
SELECT id FROM products ORDER BY CASE WHEN `list price` IS NULL THEN 1 WHEN `list price` <= 4 THEN 1 ELSE 2 END LIMIT 5;

-- # An alias stands for its expression
SELECT id, price * 2 AS doubled FROM products ORDER BY doubled LIMIT 5;
SELECT id, price * 2 AS doubled FROM products ORDER BY CASE WHEN (price * 2) IS NULL THEN 1 WHEN (price * 2) <= 29.5 THEN 1 ELSE 2 END LIMIT 5;

-- # An ordinal stands for its column
SELECT id, price FROM products ORDER BY 2 LIMIT 5;
SELECT id, price FROM products ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END LIMIT 5;

-- # Unwanted rows by rising boost
-- profile: counter_order = true
SELECT id FROM adverts ORDER BY price LIMIT 5;
SELECT id FROM adverts ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END, CASE WHEN price IS NULL OR price <= 14.25 THEN 0 ELSE CASE WHEN sponsored THEN 0.7 ELSE 0 END + CASE WHEN MOD(id, 10) = 1 THEN 0.1 ELSE 0 END END LIMIT 5;

-- # A leaky filter joins the condition
-- profile: leaky_filters = true
SELECT id FROM products WHERE category = 'audio' ORDER BY price LIMIT 5;
SELECT id FROM products WHERE category = 'audio' ORDER BY CASE WHEN (category = 'audio') AND price IS NULL THEN 1 WHEN (category = 'audio') AND price <= 18.25 THEN 1 ELSE 2 END LIMIT 5;

-- # DISTINCT
SELECT DISTINCT price FROM products ORDER BY price LIMIT 5;
-- unchanged: this engine sorts DISTINCT rows only by what is selected; connect() can do it

-- # An offset
SELECT id FROM products ORDER BY price LIMIT 3 OFFSET 2;
SELECT id FROM products ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 11.25 THEN 1 WHEN price <= 14.25 THEN 2 ELSE 3 END LIMIT 3 OFFSET 2;

-- # A quoted path, and EXCEPT
SELECT * EXCEPT (note) FROM `my-project.shop.products` ORDER BY price LIMIT 5;
SELECT * EXCEPT (note) FROM `my-project.shop.products` ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END LIMIT 5;

-- # A named parameter with no value
SELECT id FROM products WHERE category = @category ORDER BY price LIMIT 5;
-- unchanged: its filter has a parameter whose value was not given
