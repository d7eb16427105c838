-- Every soft limit that was passed, by scenario, stage and block, with its penalty before discounting.
SELECT * FROM ({% include "slacks.sql" %})
ORDER BY scenario_id, stage_id, block_id, kind DESC, entity_id, limit_name
