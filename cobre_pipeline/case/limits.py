"""The largest inputs accepted. Each is far above a national study, and past it the refusal is quick."""

MAX_DOCUMENT_BYTES = 64 * 2**20  # a JSON file
MAX_DOCUMENT_VALUES = 3_000_000
MAX_YAML_BYTES = 8 * 2**20
MAX_TABLE_BYTES = 2**30  # a Parquet file, on disk and once decompressed
MAX_CSV_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 256 * 2**20  # on disk and once unpacked
MAX_WORKBOOK_CELLS = 10_000_000  # from A1 to the last row and column that hold a value
MAX_ARCHIVE_BYTES = 2**31  # a zipped case, on disk and once unpacked
MAX_ARCHIVE_ENTRIES = 20_000
MAX_CSV_LINE_CHARACTERS = 20_000
MAX_ROWS_ABOVE_HEADER = 50
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 1_000
MAX_TABLE_CELLS = 100_000_000
MAX_NESTING = 64  # of JSON, YAML and expressions
MAX_YAML_NODES = 1_000_000  # with aliases expanded
MAX_EXPRESSION_CHARACTERS = 200_000
MAX_EXPRESSION_TERMS = 100_000  # with named expressions expanded
MAX_EXPANDED_TERMS = 1_000_000  # the same, over all the expressions of a file
MAX_GENERIC_TERMS = 10_000_000  # of all generic constraints, over all stages and blocks
MAX_GRID_POINTS = 250_000  # of one plant's fitting grid
MAX_STAGES = 5_000
MAX_BLOCKS = 1_000  # in one stage
MAX_ENTITIES = 50_000  # of one kind
MAX_ID = 2**31 - 1
MAX_OPENINGS = 10_000  # in one stage
MAX_ENUMERATED_PATHS = 1_000_000
MAX_SAMPLED_PATHS = 1_000_000  # forward passes, or simulated scenarios
MAX_SEGMENTS = 100  # of one cost curve
MAX_ENTITY_BLOCKS = 10_000_000  # all entities, unit groups and cost segments, times the blocks of all stages
MAX_MAGNITUDE = 1e15  # of any number but an upper limit
MAX_UPPER_LIMIT = 1e30  # which other programs write for "no limit"

# Beyond this many messages about one fault in one file, the rest are only counted.
MAX_MESSAGES_PER_FAULT = 5
MAX_MESSAGES_PER_FILE = 100
