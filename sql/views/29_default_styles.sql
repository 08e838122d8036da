-- Installing the schema installs the layers' default styles, if this role may.

DO $$ BEGIN PERFORM pathdiv._offer_styles(); END $$;
