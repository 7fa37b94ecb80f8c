"""What a dialog says that `--help` does not. An option that is not named here is labelled by its keyword."""

# The title of each algorithm, and the paragraphs beside its dialog.
ALGORITHMS = {
    "plan": (
        "Plan valves",
        "Finds where the block valves of one pipeline should go.",
        "Pick the pipeline, its elevations and its bore, and press Run. The rest can wait.",
    ),
    "evaluate": (
        "Evaluate a layout",
        "Prices a layer of valves beside the best plan, and lists the rules that it breaks.",
        "To try a change, edit a plan's Valves layer, move a valve along the pipe, and run this. The edit need "
        "not be saved. The dialog starts with the inputs of the last plan or evaluation, advanced ones too.",
    ),
    "frontier": (
        "Frontier: cost by number of valves",
        "Finds the least total for each number of valves, as a table and a report.",
    ),
    "network": (
        "Plan a network",
        "Splits a layer of many pipes into trunks, laterals and loops, and plans the valves of each.",
    ),
}

LABELS = {
    "dem": "Elevations (DEM)",
    "dem_unit": "Unit of the elevations",
    "where": "Filter on the pipeline (SQL)",
    "start": "Start of the stretch to plan",
    "end": "End of the stretch to plan",
    "crs": "CRS of any layer that has none",
    "snap": "Widest gap to close",
    "reverse": "Reverse the chainage",
    "spacing": "Node spacing",
    "diameter": "Bore, such as 12in or 300mm, or pick its field below",
    "diameter_field": "Field that holds the bore",
    "area": "Area outside every HCA",
    "hca": "High-consequence areas (HCAs)",
    "hca_field": "Field that holds each HCA's type",
    "hca_buffer": "Widen each HCA by",
    "failure_rate": "Failures per km and year",
    "trace": "Trace spills downhill to HCAs",
    "stream_speed": "Stream speed, in m/s",
    "response_hours": "Response time, in hours",
    "stream_area": "Catchment that makes a stream, in km²",
    "water": "Rivers and lakes",
    "flow_rate": "Flow rate, in bbl an hour",
    "shutdown_minutes": "Shutdown time, in minutes",
    "valve_cost": "Price of a valve, in dollars, such as 250k",
    "cost_model": "Cost model, as a file or the word pooled",
    "lifetime": "Lifetime, in years",
    "valves": "Valves to evaluate",
    "existing": "Existing valves",
    "closure_field": "Field that says how a valve closes",
    "name_field": "Field that names a valve",
    "upgrade_cost": "Price of making a manual valve remote",
    "check_valve_cost": "Price of a check valve",
    "max_checks": "Limit on new check valves, in each section",
    "access": "Roads or power lines",
    "max_spacing": "Longest section, such as 15km or 10mi",
    "max_spacing_hca": "Longest section that touches an HCA",
    "min_spacing": "Shortest section",
    "no_go": "No-go areas",
    "hca_distance": "Farthest valve from each end of an HCA",
    "max_spill": "Largest spill allowed, in bbl",
    "max_valves": "Limit on the number of valves",
    "budget": "Budget, in dollars, such as 5M",
    "by": "Field that tells the pipelines apart",
    "jobs": "Lines to plan at once",
    "out": "Folder for the results",
    "overwrite": "Replace earlier results in the folder",
    "no_report": "Skip the report",
    "units": "Units of the log and the report",
}

# In place of help that describes how the command line is typed.
HELP = {
    "dem": "One raster, or several tiles. Without any, the pipeline's Z values are used.",
    "diameter": "The inside diameter; a bare number is inches. Either this or its field is needed.",
    "diameter_field": "For a bore that changes along the line. In inches, or in mm if the field's name ends in mm.",
    "objective": "rupture-cost, which is recommended, finds the least mean cost of a rupture for the money. paper is "
    "the published method. risk adds expected losses to the valves' price. worst-spill needs a budget or a number of "
    "valves.",
    "budget": "For all valves and upgrades. With neither limit, rupture-cost spends what the paper objective would.",
    "max_spacing": "The farthest that two valves may be apart.",
    "hca": "Polygons of towns and sensitive areas. They count as high_population, unless a field gives their type.",
    "hca_field": "Its values may be high_population (HPA), other_populated (OPA), other_hca (DW, ECO) or none.",
    "start": "Press the button, and click on the pipeline in the map.",
    "end": "Press the button, and click on the pipeline in the map.",
    "valves": "Points within 100 m of the pipeline. Unsaved edits count.",
    "existing": "Points for the valves that stay, at no cost.",
    "access": "A new remote valve costs more for each km to the nearest of these.",
    "out": "A temporary folder is lost when QGIS closes.",
}
