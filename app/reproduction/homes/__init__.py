"""Our loads beside measured equipment, and what each method keeps on such homes."""
