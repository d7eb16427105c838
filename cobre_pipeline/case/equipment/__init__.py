"""One module for each kind of equipment: its entries, its tables, and its arrays by stage. `Stage` lists them."""
