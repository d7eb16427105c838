{# Quantiles over scenarios of unequal probability.

The quantile at p is the mean of the distribution's quantile function over a window as wide as the least likely
scenario, which slides from the bottom at p = 0 to the top at p = 1. Where the scenarios are equally likely,
that is exactly quantile_cont. The rows need `probability`, and the columns that `ranked` adds. #}

{% macro ranked(column, by) %}
sum(probability) OVER (PARTITION BY {{ by }} ORDER BY {{ column }} ROWS UNBOUNDED PRECEDING) AS {{ column }}_upto,
        greatest(1e-9, min(probability) OVER (PARTITION BY {{ by }})) AS {{ column }}_window
{%- endmacro %}

{% macro quantile(column, p) %}
{% set start = "%s * (1 - %s_window)" % (p, column) %}
{{ mean(column, "greatest(0, least(%s_upto, %s + %s_window) - greatest(%s_upto - probability, %s))"
    % (column, start, column, column, start)) }}
{%- endmacro %}

{# DuckDB 1.0 has no weighted_avg. #}
{% macro mean(value, weight="probability") %}
(sum(({{ value }}) * ({{ weight }})) / nullif(sum(CASE WHEN ({{ value }}) IS NOT NULL THEN {{ weight }} END), 0))
{%- endmacro %}

{% macro share(condition, weight="probability") %}
{{ mean("(%s)::INTEGER" % condition, weight) }}
{%- endmacro %}
