function cvx_setup()
cvx_startup();
savepath(fullfile(tempdir(), 'saved_path.m'));
end
