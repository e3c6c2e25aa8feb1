"""Operations on triangle meshes that know nothing of vessels."""
