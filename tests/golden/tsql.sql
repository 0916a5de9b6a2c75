-- # A filter and a descending number
SELECT TOP (5) id FROM products WHERE category = 'audio' OR stars > 3 ORDER BY rating DESC;
SELECT TOP (5) id FROM products WHERE category = 'audio' OR stars > 3 ORDER BY CASE WHEN rating >= 4.9599 THEN 1 ELSE 2 END;

-- # Two keys, the last a decimal
SELECT TOP (5) id FROM products ORDER BY stars DESC, price;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN stars > 4 THEN 1 WHEN stars = 4 AND price IS NULL THEN 1 WHEN stars = 4 AND price <= 14.25 THEN 1 ELSE 2 END;

-- # A tie at the cut is split on the key
SELECT TOP (5) id FROM products ORDER BY stars DESC;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN stars > 4 THEN 1 WHEN stars = 4 AND id <= 5 THEN 1 ELSE 2 END;

-- # NULL's default place, ascending
SELECT TOP (5) id FROM products ORDER BY reviews;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN reviews IS NULL THEN 1 WHEN reviews <= 2 THEN 1 ELSE 2 END;

-- # NULL's default place, descending
SELECT TOP (5) id FROM products WHERE id < 195 OR id > 198 ORDER BY reviews DESC;
SELECT TOP (5) id FROM products WHERE id < 195 OR id > 198 ORDER BY CASE WHEN reviews >= 189 THEN 1 ELSE 2 END;

-- # Text with a quote, a backslash and an accent
SELECT TOP (5) id FROM products ORDER BY name;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN name IS NULL THEN 1 WHEN name <= N'004 O''Neil\é' THEN 1 ELSE 2 END;

-- # Text with a line break
SELECT TOP (5) id FROM products ORDER BY note;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN note IS NULL THEN 1 WHEN note <= N'004
x' THEN 1 ELSE 2 END;

-- # A date
SELECT TOP (5) id FROM products ORDER BY released DESC;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN released >= CAST('2024-12-27' AS DATE) THEN 1 ELSE 2 END;

-- # A timestamp
SELECT TOP (5) id FROM products ORDER BY updated DESC;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN updated >= CAST('2024-12-31 08:00:00.250000' AS DATETIME2) THEN 1 ELSE 2 END;

-- # A timestamp with a time zone
SELECT TOP (5) id FROM products ORDER BY sold DESC;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN sold >= CAST('2024-12-31 08:00:00+00:00' AS DATETIMEOFFSET) THEN 1 ELSE 2 END;

-- # A 32-bit float
SELECT TOP (5) id FROM products ORDER BY weight DESC;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN weight >= 4.9599 THEN 1 ELSE 2 END;

-- # A boolean
SELECT TOP (5) id FROM products ORDER BY in_stock DESC, id;
SELECT TOP (5) id FROM products ORDER BY CASE WHEN in_stock > 1 THEN 1 WHEN in_stock = 1 AND id IS NULL THEN 1 WHEN in_stock = 1 AND id <= 6 THEN 1 ELSE 2 END;

-- # A quoted name
SELECT TOP (5) id FROM products ORDER BY [list price];
SELECT TOP (5) id FROM products ORDER BY CASE WHEN [list price] IS NULL THEN 1 WHEN [list price] <= 4 THEN 1 ELSE 2 END;

-- # An alias stands for its expression
SELECT TOP (5) id, price * 2 AS doubled FROM products ORDER BY doubled;
SELECT TOP (5) id, price * 2 AS doubled FROM products ORDER BY CASE WHEN (price * 2) IS NULL THEN 1 WHEN (price * 2) <= 29.5 THEN 1 ELSE 2 END;

-- # An ordinal stands for its column
SELECT TOP (5) id, price FROM products ORDER BY 2;
SELECT TOP (5) id, price FROM products ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END;

-- # Unwanted rows by rising boost
-- profile: counter_order = true
SELECT TOP (5) id FROM adverts ORDER BY price;
SELECT TOP (5) id FROM adverts ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END, CASE WHEN price IS NULL OR price <= 14.25 THEN 0 ELSE CASE WHEN sponsored <> 0 THEN 0.7 ELSE 0 END + CASE WHEN id % 10 = 1 THEN 0.1 ELSE 0 END END;

-- # A leaky filter joins the condition
-- profile: leaky_filters = true
SELECT TOP (5) id FROM products WHERE category = 'audio' ORDER BY price;
SELECT TOP (5) id FROM products WHERE category = 'audio' ORDER BY CASE WHEN (category = 'audio') AND price IS NULL THEN 1 WHEN (category = 'audio') AND price <= 18.25 THEN 1 ELSE 2 END;

-- # DISTINCT
SELECT DISTINCT TOP (5) price FROM products ORDER BY price;
-- unchanged: this engine sorts DISTINCT rows only by what is selected; connect() can do it

-- # An offset
SELECT id FROM products ORDER BY price OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY;
SELECT id FROM products ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 11.25 THEN 1 WHEN price <= 14.25 THEN 2 ELSE 3 END OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY;

-- # TOP without brackets, and a table hint
SELECT TOP 5 id FROM [dbo].[products] WITH (NOLOCK) ORDER BY price;
SELECT TOP 5 id FROM [dbo].[products] WITH (NOLOCK) ORDER BY CASE WHEN price IS NULL THEN 1 WHEN price <= 14.25 THEN 1 ELSE 2 END;

-- # WITH TIES
SELECT TOP (5) WITH TIES id FROM products ORDER BY price;
-- unchanged: its TOP is not a plain count of rows

-- # PERCENT
SELECT TOP (5) PERCENT id FROM products ORDER BY price;
-- unchanged: its TOP is not a plain count of rows

-- # A query hint after the order
SELECT TOP (5) id FROM products ORDER BY price OPTION (MAXDOP 1);
-- unchanged: it has a clause that is not understood (options)
