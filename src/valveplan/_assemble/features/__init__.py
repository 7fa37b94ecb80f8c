"""What lies on or near the line: HCAs, no-go areas, crossings and valves."""
