"""What a model needs, decided from its graph: its blocks of constraints, closed form and cost."""
