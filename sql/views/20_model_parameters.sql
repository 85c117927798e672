CREATE OR REPLACE VIEW model_parameters AS
SELECT series, model, origin, unnest(map_keys(parameters)) AS parameter, unnest(map_values(parameters)) AS value
FROM store.vintages;

COMMENT ON VIEW model_parameters IS 'Coefficients, gains and experts'' weights behind each forecast. One row for each series, model, origin and parameter';
COMMENT ON COLUMN model_parameters.series IS 'Name of the load series';
COMMENT ON COLUMN model_parameters.model IS 'Name of the model';
COMMENT ON COLUMN model_parameters.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN model_parameters.parameter IS 'Name of the parameter; blend''s experts start with weight. and its stations with station.';
COMMENT ON COLUMN model_parameters.value IS 'Its value, in the unit that the method''s page gives';
