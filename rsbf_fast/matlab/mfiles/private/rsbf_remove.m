function rsbf_remove(folder)
% Removes a temporary folder, if it is still there.
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~, ~] = rmdir(folder, 's');
end
